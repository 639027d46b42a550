"""URL INPUT OUTPUT: takes a local file through WebHDFS, and prints what it sees."""

import getpass
import sys
from pathlib import Path
from urllib.parse import urlparse

import fsspec

url, source, target = sys.argv[1:]
address = urlparse(url)
draft = "/trip/from/draft"
file = "/trip/to/naïve 100%"

fs = fsspec.filesystem("webhdfs", host=address.hostname, port=address.port, user=getpass.getuser())
with fs.open(draft, "wb") as out:
    out.write(Path(source).read_bytes())
fs.mkdir("/trip/to")
fs.mv(draft, file)
fs.chmod(file, "640")
for entry in fs.ls("/trip/to", detail=True):
    print("listed", entry["name"], entry["size"], entry["permission"])
with fs.open(file, "rb") as stream:
    Path(target).write_bytes(stream.read())

fs.rm("/trip", recursive=True)
try:
    fs.info(file)
except FileNotFoundError:
    print("absent")
