import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.security.PrivilegedExceptionAction;
import java.util.Base64;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.hdfs.tools.DFSAdmin;
import org.apache.hadoop.hdfs.tools.DFSHAAdmin;
import org.apache.hadoop.hdfs.tools.GetGroups;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.util.Tool;
import org.apache.hadoop.util.ToolRunner;
import org.apache.log4j.LogManager;

/** Runs one command of `hdfs` per line of JSON on standard input, and answers each with a line. */
public final class FsShellSession {
  private static final class Command {
    String[] args;
    String tool;
    String user;
    String realUser;
    String inputBase64;
  }

  private record Result(int exitCode, String stdoutBase64, String stderr) {}

  public static void main(String[] unused) throws Exception {
    // Binds Hadoop's log to the real standard error before a command's buffer takes its place.
    LogManager.getRootLogger();
    BufferedReader commands = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    PrintStream results = new PrintStream(System.out, true, UTF_8);
    PrintStream log = System.err;
    Gson json = new Gson();
    try {
      for (String line; (line = commands.readLine()) != null; ) {
        results.println(json.toJson(run(json.fromJson(line, Command.class))));
      }
    } catch (Throwable failure) {
      failure.printStackTrace(log);
      System.exit(1);
    }
    System.exit(0);
  }

  private static Tool toolNamed(String name) {
    return switch (name) {
      case "dfs" -> new FsShell(new Configuration());
      case "dfsadmin" -> new DFSAdmin(new Configuration());
      case "groups" -> new GetGroups(new Configuration());
      case "haadmin" -> new DFSHAAdmin();
      default -> throw new IllegalArgumentException("There is no tool " + name);
    };
  }

  private static Result run(Command command) throws Exception {
    ByteArrayOutputStream stdout = new ByteArrayOutputStream();
    ByteArrayOutputStream stderr = new ByteArrayOutputStream();
    System.setIn(new ByteArrayInputStream(Base64.getDecoder().decode(command.inputBase64)));
    System.setOut(new PrintStream(stdout, true, UTF_8));
    System.setErr(new PrintStream(stderr, true, UTF_8));

    // A fresh identity gets a fresh HDFS client, as the command would in a process of its own.
    UserGroupInformation user =
        command.realUser == null
            ? UserGroupInformation.createRemoteUser(command.user)
            : UserGroupInformation.createProxyUser(
                command.user, UserGroupInformation.createRemoteUser(command.realUser));
    PrivilegedExceptionAction<Integer> shell =
        () -> ToolRunner.run(toolNamed(command.tool), command.args);
    try {
      int exitCode = user.doAs(shell) & 0xff;
      String output = Base64.getEncoder().encodeToString(stdout.toByteArray());
      return new Result(exitCode, output, stderr.toString(UTF_8));
    } finally {
      FileSystem.closeAllForUGI(user);
    }
  }
}
