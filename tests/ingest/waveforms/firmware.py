"""What OpenEEW's published firmware sends of three axes in gal: its own trigger, history, then 300 messages."""

import json

import numpy as np

from eewd.core.times import SECOND_NS

FIFO, QUEUE, THRESHOLD, LIVE_MESSAGES = 32, 352, 4.0, 300


def firmware_messages(device_id, axes, start_ns, rate_hz, rng, transport_s=0.05, live_messages=LIVE_MESSAGES):
    """Each as its time of arrival and its payload. The device's loop comes round every 0.1 s."""
    to_send = 0
    for end in range(QUEUE, axes.shape[1] + 1, FIFO):
        queue = axes[:, end - QUEUE : end]
        swing = np.abs(queue - queue.mean(axis=1, keepdims=True))
        if to_send:
            to_send, sent = to_send - 1, queue[:, -FIFO:]
        elif (swing[:, -FIFO:].mean(axis=1) >= THRESHOLD * swing[:, FIFO:].mean(axis=1)).any():
            to_send, sent = live_messages, queue
        else:
            continue
        sent_ns = start_ns + round(((end - 1) / rate_hz + rng.uniform(0, 0.1)) * SECOND_NS)
        traces = [dict(zip("xyz", np.round(sent.astype(float), 3).tolist(), strict=True))]
        message = {"traces": traces, "device_id": device_id, "device_t": sent_ns // SECOND_NS}
        yield sent_ns + round(transport_s * SECOND_NS), json.dumps(message).encode()
