from tests.support.timeline import OK, ON, Timeline


def test_ambient_past_the_catalogue():
    timeline = Timeline(["ambient_c"], spacing_s=600, model="PD 113 S3", ratio=109.3)
    assert timeline.run(ambient_c=[30, 60, None, 30]).alarm("ambient_out_of_range") == [
        OK,
        ON,
        ON,
        OK,
    ]


def test_ambient_is_prompt_and_does_not_chatter_at_its_limit():
    timeline = Timeline(["ambient_c"], max_ambient_c=40)
    timeline.run(ambient_c=([41] * 5 + [39] * 700) * 2 + [38] * 5)
    assert [change.row for change in timeline.changes("ambient_out_of_range")] == [1, 1414]


def test_a_fixed_ambient_that_was_corrected_clears_its_alarm():
    timeline = Timeline(ambient_c=40, max_ambient_c=40)
    timeline.fleet.annunciator.restore(0, "ambient_out_of_range", "advisory")
    assert timeline.run(5).alarm("ambient_out_of_range")[-1] == OK
