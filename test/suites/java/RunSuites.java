import com.google.gson.Gson;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.apache.hadoop.util.StringUtils;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** RunSuites REPORT GROUP: runs every suite nested in the class GROUP, and reports in JSON. */
public final class RunSuites implements TestExecutionListener {
  private static final List<Result> RESULTS = new ArrayList<>();

  private final String suite;

  private RunSuites(String suite) {
    this.suite = suite;
  }

  private record Result(String suite, String id, String name, String outcome, String detail) {}

  public static void main(String[] args) throws IOException, ClassNotFoundException {
    Class<?>[] suites = Class.forName(args[1]).getDeclaredClasses();
    Arrays.sort(suites, Comparator.comparing(Class::getName));
    for (Class<?> suite : suites) {
      if (!Modifier.isAbstract(suite.getModifiers())) {
        run(suite);
      }
    }
    Files.writeString(Path.of(args[0]), new Gson().toJson(RESULTS));
    // Some suites leave threads behind.
    System.exit(0);
  }

  private static void run(Class<?> suite) throws IOException {
    Target.empty();
    var request =
        LauncherDiscoveryRequestBuilder.request()
            .selectors(DiscoverySelectors.selectClass(suite))
            .build();
    int before = RESULTS.size();
    RunSuites listener = new RunSuites(suite.getSimpleName());
    LauncherFactory.create().execute(request, listener);
    if (RESULTS.size() == before) {
      throw new IllegalStateException(suite + " has no tests");
    }
  }

  @Override
  public void executionSkipped(TestIdentifier test, String reason) {
    add(test, "skipped", reason);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    String detail = result.getThrowable().map(StringUtils::stringifyException).orElse("");
    switch (result.getStatus()) {
      case FAILED -> add(test, "failed", detail);
      case ABORTED -> add(test, "skipped", detail);
      case SUCCESSFUL -> {
        // A container counts only when it keeps its tests from running.
        if (test.isTest()) {
          add(test, "passed", detail);
        }
      }
    }
  }

  private void add(TestIdentifier test, String outcome, String detail) {
    String name = test.getLegacyReportingName();
    if (!name.equals(test.getDisplayName())) {
      name += " " + test.getDisplayName();
    }
    RESULTS.add(new Result(suite, test.getUniqueId(), name, outcome, detail));
  }
}
