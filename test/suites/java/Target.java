import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.contract.AbstractBondedFSContract;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.ipc.RemoteException;

/** The cluster under test, which stands where Hadoop's own subclasses have a MiniDFSCluster. */
final class Target {
  static final URI URL = URI.create(System.getProperty("suites.url"));

  static Configuration configuration() {
    Configuration conf = new HdfsConfiguration();
    FileSystem.setDefaultUri(conf, URL);
    conf.setInt("dfs.blocksize", 1024);
    conf.setInt("dfs.replication", 2);
    // With the default of 400 ms, closing files would take most of HDFS's time.
    conf.setInt("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", 10);
    conf.setInt("dfs.client.block.write.locateFollowingBlock.retries", 12);
    return conf;
  }

  static FileSystem fileSystem() throws IOException {
    return FileSystem.get(configuration());
  }

  static FileContext fileContext() throws IOException {
    return FileContext.getFileContext(configuration());
  }

  /** Everything that Hadoop promises of HDFS. */
  static AbstractFSContract contract() {
    return contract(configuration());
  }

  static AbstractFSContract contract(Configuration conf) {
    conf.set("fs.contract.test.fs." + URL.getScheme(), URL.toString());
    return new AbstractBondedFSContract(conf) {
      {
        addConfResource("contract/hdfs.xml");
      }

      @Override
      public String getScheme() {
        return URL.getScheme();
      }
    };
  }

  static IOException unwrap(IOException failure) {
    return failure instanceof RemoteException remote ? remote.unwrapRemoteException() : failure;
  }

  /** Each suite expects a new cluster, and no cached client with another's settings. */
  static void empty() throws IOException {
    FileSystem.closeAll();
    try (FileSystem fs = fileSystem()) {
      for (FileStatus child : fs.listStatus(new Path("/"))) {
        fs.delete(child.getPath(), true);
      }
    }
  }
}
