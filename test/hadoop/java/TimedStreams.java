import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.Random;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.util.GenericOptionsParser;

/**
 * Times whole files, one command a line: "write PATH MEBIBYTES PORT...", "read PATH MEBIBYTES" and
 * "delete PATH". It answers with "ok" and the nanoseconds, or with "failed" and the cause.
 */
public class TimedStreams {
  private static final byte[] MEBIBYTE = new byte[1 << 20];

  public static void main(String[] args) throws IOException {
    new Random(1).nextBytes(MEBIBYTE);
    Configuration configuration = new Configuration();
    new GenericOptionsParser(configuration, args);
    DistributedFileSystem fs = (DistributedFileSystem) FileSystem.get(configuration);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      try {
        System.out.println("ok " + run(fs, line.split(" ")));
      } catch (IOException error) {
        System.out.println("failed " + error.toString().replace('\n', ' '));
      }
    }
  }

  private static long run(DistributedFileSystem fs, String[] words) throws IOException {
    Path path = new Path(words[1]);
    if (words[0].equals("write")) {
      return write(fs, path, Integer.parseInt(words[2]), Arrays.copyOfRange(words, 3, words.length));
    }
    long start = System.nanoTime();
    if (words[0].equals("read")) {
      read(fs, path, Integer.parseInt(words[2]));
    } else {
      fs.delete(path, false);
    }
    return System.nanoTime() - start;
  }

  /** Every block goes to the DataNodes at these ports, and to no other. */
  private static long write(DistributedFileSystem fs, Path path, int mebibytes, String[] ports)
      throws IOException {
    // The client compares hosts by name, and DataNodes go by their address.
    InetAddress loopback = InetAddress.getByAddress("127.0.0.1", new byte[] {127, 0, 0, 1});
    InetSocketAddress[] nodes =
        Arrays.stream(ports)
            .map(port -> new InetSocketAddress(loopback, Integer.parseInt(port)))
            .toArray(InetSocketAddress[]::new);
    long start = System.nanoTime();
    try (FSDataOutputStream out =
        fs.createFile(path).replication((short) nodes.length).favoredNodes(nodes).build()) {
      for (int done = 0; done < mebibytes; done++) {
        out.write(MEBIBYTE);
      }
    }
    long elapsed = System.nanoTime() - start;
    for (BlockLocation block : fs.getFileBlockLocations(path, 0, Long.MAX_VALUE)) {
      for (String name : block.getNames()) {
        if (!Arrays.asList(ports).contains(name.substring(name.indexOf(':') + 1))) {
          throw new IOException("A block went to " + name);
        }
      }
    }
    return elapsed;
  }

  private static void read(FileSystem fs, Path path, int mebibytes) throws IOException {
    byte[] buffer = new byte[MEBIBYTE.length];
    try (FSDataInputStream in = fs.open(path)) {
      for (int done = 0; done < mebibytes; done++) {
        in.readFully(buffer);
        if (!Arrays.equals(buffer, MEBIBYTE)) {
          throw new IOException("Mebibyte " + done + " differs from what was written");
        }
      }
    }
  }
}
