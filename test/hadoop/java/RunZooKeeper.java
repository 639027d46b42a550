import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.apache.zookeeper.server.DataTree;
import org.apache.zookeeper.server.ServerCnxnFactory;
import org.apache.zookeeper.server.ZooKeeperServer;

/**
 * Serves the ZooKeeper in a directory on a free loopback port, until standard input closes. Each
 * line of input expires the sessions with an ephemeral node that contains it; an empty one, all.
 */
public final class RunZooKeeper {
  private static final int TICK_MS = 100;
  private static final int MAX_SESSION_TIMEOUT_MS = 60_000;
  private static final int NO_LIMIT = 0;

  public static void main(String[] args) throws Exception {
    File directory = new File(args[0]);
    ZooKeeperServer server = new ZooKeeperServer(directory, directory, TICK_MS);
    server.setMaxSessionTimeout(MAX_SESSION_TIMEOUT_MS);
    ServerCnxnFactory connections =
        ServerCnxnFactory.createFactory(new InetSocketAddress("127.0.0.1", 0), NO_LIMIT);
    connections.startup(server);
    System.out.println("Serving on port " + connections.getLocalPort() + ".");

    BufferedReader input =
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    int order = 0;
    for (String text = input.readLine(); text != null; text = input.readLine()) {
      System.out.println("Order " + ++order + " expired " + expire(server, text) + " sessions.");
    }
    Runtime.getRuntime().halt(0);
  }

  private static int expire(ZooKeeperServer server, String text) throws InterruptedException {
    int count = 0;
    for (long session : List.copyOf(server.getZKDatabase().getSessions())) {
      if (!text.isEmpty() && !hasNodeWith(server, session, text)) continue;
      server.expire(session);
      while (server.getZKDatabase().getSessions().contains(session)) Thread.sleep(1);
      count++;
    }
    return count;
  }

  private static boolean hasNodeWith(ZooKeeperServer server, long session, String text) {
    DataTree tree = server.getZKDatabase().getDataTree();
    return tree.getEphemerals(session).stream()
        .map(tree::getNode)
        .filter(node -> node != null && node.getData() != null)
        .anyMatch(node -> new String(node.getData(), StandardCharsets.UTF_8).contains(text));
  }
}
