import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.util.GenericOptionsParser;

/** Writes a file in pieces of the given sizes, and reads it back after each hflush or hsync. */
public class ReadWhileWriting {
  public static void main(String[] genericArgs) throws IOException {
    Configuration configuration = new Configuration();
    String[] args = new GenericOptionsParser(configuration, genericArgs).getRemainingArgs();
    Path path = new Path(args[0]);
    int[] sizes = Arrays.stream(args).skip(1).mapToInt(Integer::parseInt).toArray();
    byte[] content = new byte[Arrays.stream(sizes).sum()];
    new Random(1).nextBytes(content);

    try (FileSystem fs = FileSystem.get(configuration);
        FSDataOutputStream out = fs.create(path)) {
      int length = 0;
      for (int step = 0; step < sizes.length; step++) {
        out.write(content, length, sizes[step]);
        length += sizes[step];
        if (step % 2 == 0) {
          out.hflush();
        } else {
          out.hsync();
        }
        try (FSDataInputStream in = fs.open(path)) {
          byte[] read = in.readAllBytes();
          boolean same = Arrays.equals(read, Arrays.copyOf(content, length));
          System.out.println(read.length + (same ? " same" : " different"));
        }
      }
    }
  }
}
