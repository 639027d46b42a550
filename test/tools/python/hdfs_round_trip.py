"""URL INPUT OUTPUT: takes a local file through WebHDFS, and prints what it sees."""

import sys
from pathlib import Path
from urllib.parse import urlparse

from hdfs import HdfsError, InsecureClient

url, source, target = sys.argv[1:]
data = Path(source).read_bytes()
half = len(data) // 2
draft = "/trip/from/draft"
file = "/trip/to/naïve 100%"

client = InsecureClient(f"http://{urlparse(url).netloc}")
client.write(draft, data[:half], blocksize=1 << 20, replication=2)
client.makedirs("/trip/to")
client.rename(draft, file)
client.write(file, data[half:], append=True)
client.set_permission(file, "640")
for name, entry in client.list("/trip/to", status=True):
    print("listed", name, entry["length"], entry["permission"])
print("checksum", sorted(client.checksum(file).items()))
print("summary", sorted(client.content("/trip").items()))
client.download(file, target)

print("deleted", client.delete("/trip", recursive=True))
try:
    client.status(file)
except HdfsError as error:
    if error.exception != "FileNotFoundException":
        raise
    print("absent")
