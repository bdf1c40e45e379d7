"""Commands that make a network's folder, watch its recorders, check it and copy it."""

from pathlib import Path

from recorder_sync.cli.grammar.parts import Commands, add_json, add_network, add_table_options


def declare(commands: Commands) -> None:
    init = commands.add("init", "make a network folder, with a commented network file")
    add_network(init)
    init.add_argument("--stations", type=Path, metavar="FILE", help="StationXML, dataless, FDSN text or a spreadsheet")
    init.add_argument("--scale", metavar="NAME", help="for ML (default: victoria)")
    init.add_argument("--duration-scale", metavar="NAME", help="for MD (default: gibson)")
    add_json(init)
    add_table_options(init)

    station = commands.under(commands.add("station", "add stations to a network that exists"))
    add = station.add("add", "add what the network file lacks of an inventory or a spreadsheet")
    add.add_argument("stations", type=Path, metavar="FILE", help="as for init --stations")
    add_network(add)
    add.add_argument("--select", action="append", default=[], metavar="CODE", help="only this station")
    add_json(add)
    add_table_options(add)

    status = commands.add("status", "show every recorder's state; the exit status is 3 if one needs attention")
    add_network(status)
    add_json(status)

    check = commands.add("check", "verify the store and every waveform file; the exit status is 3 if any is damaged")
    add_network(check)
    add_json(check)

    backup = commands.add("backup", "copy a whole network as of one moment, even during a pull, and check the copy")
    add_network(backup)
    backup.add_argument("--output", type=Path, required=True, metavar="DIR", help="a new folder; it will hold the keys")
    add_json(backup)
