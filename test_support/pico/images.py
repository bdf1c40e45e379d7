"""Runs on MicroPython: formats a card's image, or fills or lists a flash's."""

import json
import os
import sys
from binascii import hexlify, unhexlify

import vfs


class Image:
    def __init__(self, path, block_bytes):
        self._file = open(path, "r+b")  # noqa: SIM115
        self._bytes = block_bytes

    def readblocks(self, block, data, offset=0):
        self._file.seek(self._bytes * block + offset)
        self._file.readinto(data)

    def writeblocks(self, block, data, offset=0):
        self._file.seek(self._bytes * block + offset)
        self._file.write(data)

    def ioctl(self, operation, block):
        if operation == 6:
            self.writeblocks(block, b"\xff" * self._bytes)
        return {4: os.stat(sys.argv[2])[6] // self._bytes, 5: self._bytes}.get(operation, 0)


def put(system, files):
    for path, data in files.items():
        parts = path.split("/")
        for depth in range(2, len(parts)):
            try:
                system.mkdir("/".join(parts[:depth]))
            except OSError:
                pass
        if parts[-1]:
            with system.open(path, "wb") as file:
                file.write(unhexlify(data))


def listing(system, folder):
    found = {}
    for entry in list(system.ilistdir(folder)):
        if entry[1] == 0x4000:
            found.update(listing(system, folder + entry[0] + "/"))
        else:
            with system.open(folder + entry[0], "rb") as file:
                found[folder + entry[0]] = hexlify(file.read()).decode()
    return found


def main(action, path):
    if action == "format":
        return vfs.VfsFat.mkfs(Image(path, 512))
    image = Image(path, 4096)
    try:
        system = vfs.VfsLfs2(image, progsize=256)
    except OSError:
        vfs.VfsLfs2.mkfs(image, progsize=256)
        system = vfs.VfsLfs2(image, progsize=256)
    return put(system, json.loads(sys.stdin.read())) if action == "put" else listing(system, "/")


print(json.dumps(main(*sys.argv[1:])))
