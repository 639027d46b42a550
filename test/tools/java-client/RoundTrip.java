import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Paths;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IOUtils;
import org.apache.hadoop.util.VersionInfo;

/** RoundTrip URL INPUT OUTPUT: takes a local file through the cluster, and prints what it sees. */
public final class RoundTrip {
  public static void main(String[] args) throws IOException {
    Configuration conf = new Configuration();
    conf.setInt("dfs.blocksize", 1 << 20);
    conf.setInt("dfs.replication", 2);
    byte[] bytes = Files.readAllBytes(Paths.get(args[1]));
    int half = bytes.length / 2;
    Path draft = new Path("/trip/from/draft");
    Path file = new Path("/trip/to/naïve 100%");
    System.out.println("version " + VersionInfo.getVersion());

    try (FileSystem fs = FileSystem.get(URI.create(args[0]), conf)) {
      try (FSDataOutputStream out = fs.create(draft)) {
        out.write(bytes, 0, half);
        out.hsync();
      }
      fs.mkdirs(file.getParent());
      System.out.println("renamed " + fs.rename(draft, file));
      try (FSDataOutputStream out = fs.append(file)) {
        out.write(bytes, half, bytes.length - half);
      }
      fs.setPermission(file, new FsPermission("640"));
      for (FileStatus entry : fs.listStatus(file.getParent())) {
        String name = entry.getPath().getName();
        System.out.println("listed " + name + " " + entry.getLen() + " " + entry.getPermission());
      }
      System.out.println("checksum " + fs.getFileChecksum(file));
      System.out.println("summary " + fs.getContentSummary(new Path("/trip")));
      IOUtils.copyBytes(fs.open(file), Files.newOutputStream(Paths.get(args[2])), conf);

      System.out.println("deleted " + fs.delete(new Path("/trip"), true));
      try {
        fs.open(file).close();
      } catch (FileNotFoundException absent) {
        System.out.println("absent");
      }
    }
  }
}
