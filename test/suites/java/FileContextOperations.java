import java.io.IOException;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileContextCreateMkdirBaseTest;
import org.apache.hadoop.fs.FileContextMainOperationsBaseTest;
import org.apache.hadoop.fs.FileContextPermissionBase;
import org.apache.hadoop.fs.FileContextTestHelper;
import org.junit.jupiter.api.BeforeAll;

/** The main operations of the FileContext API. */
final class FileContextOperations {
  private static final String ROOT = "/operations";

  static class MainOperations extends FileContextMainOperationsBaseTest {
    @BeforeAll
    static void connect() throws IOException {
      fc = Target.fileContext();
      fc.mkdir(fc.getHomeDirectory(), FileContext.DEFAULT_PERM, true);
    }

    @Override
    protected FileContextTestHelper createFileContextHelper() {
      return new FileContextTestHelper(ROOT);
    }

    @Override
    protected boolean listCorruptedBlocksSupported() {
      return Target.URL.getScheme().equals("hdfs");
    }

    @Override
    protected IOException unwrapException(IOException failure) {
      return Target.unwrap(failure);
    }
  }

  static class CreateMkdir extends FileContextCreateMkdirBaseTest {
    @BeforeAll
    static void connect() throws IOException {
      fc = Target.fileContext();
    }

    @Override
    protected FileContextTestHelper createFileContextHelper() {
      return new FileContextTestHelper(ROOT);
    }
  }

  static class Permissions extends FileContextPermissionBase {
    @Override
    protected FileContext getFileContext() throws IOException {
      return Target.fileContext();
    }

    @Override
    protected FileContextTestHelper getFileContextHelper() {
      return new FileContextTestHelper(ROOT);
    }
  }
}
