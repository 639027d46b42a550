import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.util.GenericOptionsParser;

/**
 * Writes, renames, reads and deletes small files from "start DIRECTORY" until "stop DIRECTORY", with
 * one other file open throughout. It answers the second with "ok" and the longest round's
 * nanoseconds, or with "failed" and the first failure.
 */
public class SteadyCalls {
  private static volatile boolean isStopping;

  public static void main(String[] args) throws IOException, InterruptedException {
    Configuration configuration = new Configuration();
    new GenericOptionsParser(configuration, args);
    FileSystem fs = FileSystem.get(configuration);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    FutureTask<Long> work = null;
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      String[] words = line.split(" ");
      isStopping = words[0].equals("stop");
      try {
        if (isStopping) {
          System.out.println("ok " + work.get());
        } else {
          work = new FutureTask<>(() -> keepCalling(fs, new Path(words[1])));
          new Thread(work).start();
          System.out.println("ok started");
        }
      } catch (ExecutionException error) {
        System.out.println("failed " + error.getCause().toString().replace('\n', ' '));
      }
    }
  }

  private static long keepCalling(FileSystem fs, Path directory) throws IOException {
    Path journal = new Path(directory, "journal");
    long rounds = 0;
    long longest = 0;
    try (FSDataOutputStream out = fs.create(journal)) {
      do {
        long start = System.nanoTime();
        runRound(fs, directory, rounds);
        out.writeLong(rounds++);
        out.hflush();
        longest = Math.max(longest, System.nanoTime() - start);
      } while (!isStopping);
    }
    check(fs.getFileStatus(journal).getLen() == rounds * Long.BYTES, "The open file lost bytes");
    return longest;
  }

  private static void runRound(FileSystem fs, Path directory, long number) throws IOException {
    Path draft = new Path(directory, "draft");
    Path done = new Path(directory, "done");
    try (FSDataOutputStream out = fs.create(draft, false)) {
      out.writeLong(number);
    }
    check(fs.rename(draft, done), "A rename was refused");
    try (FSDataInputStream in = fs.open(done)) {
      check(in.readLong() == number, "A file had other bytes");
    }
    check(fs.delete(done, false), "A delete was refused");
  }

  private static void check(boolean holds, String otherwise) throws IOException {
    if (!holds) {
      throw new IOException(otherwise);
    }
  }
}
