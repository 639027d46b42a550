import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.mapreduce.Counters;
import org.apache.hadoop.tools.DistCp;
import org.apache.hadoop.tools.OptionsParser;
import org.apache.hadoop.tools.mapred.CopyMapper;
import org.apache.hadoop.util.GenericOptionsParser;

/** `hadoop distcp` as a local job. It prints the job's counters as JSON. */
public final class CountedDistCp {
  public static void main(String[] args) throws Exception {
    Configuration conf = new Configuration();
    String[] distCpArgs = new GenericOptionsParser(conf, args).getRemainingArgs();
    Counters counters = new DistCp(conf, OptionsParser.parse(distCpArgs)).execute().getCounters();

    List<String> fields = new ArrayList<>();
    for (CopyMapper.Counter counter : CopyMapper.Counter.values()) {
      fields.add("\"" + counter + "\": " + counters.findCounter(counter).getValue());
    }
    System.out.println("{" + String.join(", ", fields) + "}");
  }
}
