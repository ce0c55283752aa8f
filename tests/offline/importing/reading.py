import obspy


def in_si(folder, station):
    """By channel code, as ObsPy reads the folder: start, samples, position."""
    inventory, channels = obspy.read_inventory(folder / "stations.xml"), {}
    for trace in obspy.read(folder / "waveforms" / f"*.{station}.*"):
        samples = trace.data / inventory.get_response(trace.id, trace.stats.starttime).instrument_sensitivity.value
        channels[trace.stats.channel] = trace.stats.starttime, samples, inventory.get_channel_metadata(trace.id)
    return channels
