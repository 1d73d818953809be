"""The released names that show without a running monitor. test_whole_chain.py has the others."""

from tests.released import observe
from tests.released.compare import missing, missing_names


def test_every_command_keeps_its_flags(names):
    assert missing_names(names["flags"], observe.flags()) == []


def test_every_setting_keeps_its_name_default_and_choices(names):
    assert missing_names(names["settings"], observe.settings()) == []


def test_the_commands_keep_their_output_and_raise_the_same_kinds(names, tmp_path):
    assert missing_names(names["outputs"], observe.outputs(tmp_path)) == []


def test_the_settings_file_is_read_as_it_was(values):
    assert missing(values["settings"], observe.settings_values()) == []


def test_its_gearboxes_resolve_to_the_same_figures(values, tmp_path):
    assert missing(values["resolved"], observe.resolved(tmp_path)) == []
