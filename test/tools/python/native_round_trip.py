"""URL INPUT OUTPUT: takes a local file through the cluster, and prints what it sees."""

import sys
from pathlib import Path

from hdfs_native import Client, WriteOptions

url, source, target = sys.argv[1:]
data = Path(source).read_bytes()
half = len(data) // 2
draft = "/trip/from/draft"
file = "/trip/to/naïve 100%"

client = Client(url)
options = WriteOptions()
options.block_size = 1 << 20
options.replication = 2
with client.create(draft, options) as out:
    out.write(data[:half])
client.mkdirs("/trip/to", 0o755, True)
client.rename(draft, file, False)
with client.append(file) as out:
    out.write(data[half:])
client.set_permission(file, 0o640)
for entry in client.list_status("/trip/to", False):
    print("listed", entry.path, entry.length, oct(entry.permission))
summary = client.get_content_summary("/trip")
print("summary", summary.directory_count, summary.file_count, summary.space_consumed)
with client.read(file) as stream:
    Path(target).write_bytes(stream.read())

print("deleted", client.delete("/trip", True))
try:
    client.get_file_info(file)
except FileNotFoundError:
    print("absent")
