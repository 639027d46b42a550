import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.server.namenode.NameNode;

/** HDFS has symbolic links, but no setting that turns them on. */
public final class NameNodeWithSymlinks {
  public static void main(String[] args) throws Exception {
    FileSystem.enableSymlinks();
    NameNode.main(args);
  }
}
