import java.io.IOException;
import java.io.OutputStream;
import java.lang.reflect.InvocationTargetException;
import java.util.Arrays;

/** Runs a main class until standard input closes, so that a killed test leaves no JVM behind. */
public final class ExitWithParent {
  public static void main(String[] args) throws ReflectiveOperationException {
    Thread watcher = new Thread(ExitWithParent::haltAtEndOfInput);
    watcher.setDaemon(true);
    watcher.start();

    Object mainArgs = Arrays.copyOfRange(args, 1, args.length);
    try {
      Class.forName(args[0]).getMethod("main", String[].class).invoke(null, mainArgs);
    } catch (InvocationTargetException failure) {
      failure.getCause().printStackTrace();
      System.exit(1);
    }
  }

  private static void haltAtEndOfInput() {
    try {
      System.in.transferTo(OutputStream.nullOutputStream());
    } catch (IOException broken) {
      // A broken pipe also means that the parent has gone.
    }
    Runtime.getRuntime().halt(1);
  }
}
