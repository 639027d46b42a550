import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.fs.FileContextTestWrapper;
import org.apache.hadoop.fs.FileSystemTestWrapper;
import org.apache.hadoop.fs.SymlinkBaseTest;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Test;

/** Symbolic links, through both of Hadoop's APIs. */
final class Symlinks {
  abstract static class OnTarget extends SymlinkBaseTest {
    @Override
    protected String getScheme() {
      return Target.URL.getScheme();
    }

    @Override
    protected URI testURI() {
      return Target.URL;
    }

    @Override
    protected String testBaseDir1() {
      return "/test1";
    }

    @Override
    protected String testBaseDir2() {
      return "/test2";
    }

    @Override
    protected IOException unwrapException(IOException failure) {
      return Target.unwrap(failure);
    }
  }

  static class ByFileContext extends OnTarget {
    @BeforeAll
    static void connect() throws IOException {
      wrapper = new FileContextTestWrapper(Target.fileContext(), "/links");
    }
  }

  /** Hadoop disables the same test for this API. */
  static class ByFileSystem extends OnTarget {
    @BeforeAll
    static void connect() throws IOException {
      wrapper = new FileSystemTestWrapper(Target.fileSystem(), "/links");
    }

    @Test
    @Disabled("The client asks for missing parents to be made, so nothing fails")
    @Override
    public void testCreateFileViaDanglingLinkParent() {}
  }
}
