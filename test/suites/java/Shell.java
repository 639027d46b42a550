import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.hadoop.cli.CLITestHelperDFS;
import org.apache.hadoop.cli.util.CLICommand;
import org.apache.hadoop.cli.util.CLITestData;
import org.apache.hadoop.cli.util.CommandExecutor;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;

/** Hadoop's scripts of `hdfs dfs` commands and what they must print. */
final class Shell {
  abstract static class Script extends CLITestHelperDFS {
    /** Hadoop runs a whole script as one test. Here each of its cases is counted. */
    @TestFactory
    Stream<DynamicTest> cases() throws Exception {
      setUp();
      conf = Target.configuration();
      conf.setInt("dfs.replication", 1);
      conf.setInt("dfs.blocksize", 128 << 20);
      username = System.getProperty("user.name");
      return testsFromConfigFile.stream()
          .map(test -> dynamicTest(test.getTestDesc(), () -> check(test)));
    }

    private void check(CLITestData test) {
      testsFromConfigFile = new ArrayList<>(List.of(test));
      testAll();
      assertTrue(test.getTestResult(), () -> describe(test));
    }

    private String describe(CLITestData test) {
      StringBuilder text = new StringBuilder();
      test.getTestCommands().forEach(command -> text.append("\n$ " + command.getCmd()));
      text.append("\n" + test.getComparatorData().get(0).getActualOutput());
      test.getComparatorData().stream()
          .filter(comparison -> !comparison.getTestResult())
          .forEach(comparison -> text.append("\nExpected: " + comparison.getExpectedOutput()));
      return text.toString();
    }

    @Override
    protected String expandCommand(String command) {
      String expanded = command.replace("NAMENODE", Target.URL.toString()).replace("#LF#", "\n");
      return super.expandCommand(expanded);
    }

    @Override
    protected CommandExecutor.Result execute(CLICommand command) throws Exception {
      return command.getExecutor(Target.URL.toString(), conf).executeCommand(command.getCmd());
    }
  }

  static class Acls extends Script {
    @Override
    protected String getTestFile() {
      return "testAclCLIWithPosixAclInheritance.xml";
    }
  }

  static class ExtendedAttributes extends Script {
    @Override
    protected String getTestFile() {
      return "testXAttrConf.xml";
    }
  }
}
