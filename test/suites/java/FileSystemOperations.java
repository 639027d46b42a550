import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSMainOperationsBaseTest;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileSystemContractBaseTest;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.test.TestName;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The main operations of the FileSystem API. */
final class FileSystemOperations {
  static class MainOperations extends FSMainOperationsBaseTest {
    private static final String ROOT = "/operations";
    private static final String ORDINARY_USER = "ordinary";

    @RegisterExtension final TestName test = new TestName();

    MainOperations() {
      super(ROOT);
    }

    @BeforeAll
    static void makeRoot() throws IOException {
      FileSystem superuser = Target.fileSystem();
      superuser.mkdirs(new Path(ROOT));
      superuser.setOwner(new Path(ROOT), ORDINARY_USER, null);
    }

    @Override
    protected FileSystem createFileSystem() throws IOException, InterruptedException {
      // Two tests expect to be denied, and another expects an error that only a superuser gets.
      boolean expectsDenial = test.getMethodName().endsWith("UnreadableDir");
      String user = expectsDenial ? ORDINARY_USER : System.getProperty("user.name");
      return FileSystem.newInstance(Target.URL, Target.configuration(), user);
    }

    @Override
    protected IOException unwrapException(IOException failure) {
      return Target.unwrap(failure);
    }
  }

  static class Basics extends FileSystemContractBaseTest {
    @BeforeEach
    void connect() throws IOException {
      Configuration conf = Target.configuration();
      conf.set(FsPermission.UMASK_LABEL, TEST_UMASK);
      fs = FileSystem.newInstance(conf);
    }
  }
}
