from recorder_sync.network.file import scale_reference


def test_a_mistake_in_the_network_file_is_given_its_line(on, recorded):
    lines = (path := recorded / "network.toml").read_text().splitlines()
    at = lines.index("latitude = -37.56")
    path.write_text("\n".join([*lines[:at], 'latitude = "37.56 S"', *lines[at + 1 :]]))
    assert on("status").error.endswith(
        f"[[station]] number 2: 'latitude' is '37.56 S', but must be a number (line {at + 1})"
    )


def test_a_scale_file_is_named_from_the_folder_only_if_it_lies_there(write, tmp_path):
    path = write("ours.toml", "")
    assert scale_reference(str(path), tmp_path) == "ours.toml"
    assert scale_reference(str(path), tmp_path / "network") == path.resolve().as_posix()
    assert scale_reference("victoria", tmp_path) == "victoria"
