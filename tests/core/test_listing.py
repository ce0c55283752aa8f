from eewd.core.listing import counted, some_of


def test_a_noun_and_its_verb_agree_with_their_count():
    assert [counted(count, "channel") for count in (0, 1, 2)] == ["0 channels", "1 channel", "2 channels"]
    assert [counted(count, "line was", "lines were") for count in (1, 2)] == ["1 line was", "2 lines were"]
    shares = [some_of(*counts, "site") for counts in ((0, 1), (1, 1), (0, 2), (1, 2), (2, 2))]
    assert shares == ["0 of 1 site is", "1 of 1 site is", "0 of 2 sites are", "1 of 2 sites is", "2 of 2 sites are"]
