from eewd.service.input import MAX_OF_A_TOPIC, MAX_OF_ALL, WINDOW_S, RateLimit


def test_a_flooding_topic_is_refused_and_its_neighbours_are_not():
    limit = RateLimit()
    assert sum(limit.admits("flood", 0) for _ in range(MAX_OF_ALL)) == MAX_OF_A_TOPIC
    assert limit.admits("neighbour", 0)
    assert limit.admits("flood", WINDOW_S)


def test_new_topics_do_not_get_round_the_limit():
    limit = RateLimit()
    assert sum(limit.admits(str(number), 0) for number in range(MAX_OF_ALL + 10)) == MAX_OF_ALL
