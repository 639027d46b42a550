import org.apache.hadoop.hdfs.web.resources.DeleteOpParam;
import org.apache.hadoop.hdfs.web.resources.GetOpParam;
import org.apache.hadoop.hdfs.web.resources.HttpOpParam;
import org.apache.hadoop.hdfs.web.resources.PostOpParam;
import org.apache.hadoop.hdfs.web.resources.PutOpParam;

/** Prints each operation of WebHDFS on a line, after its HTTP method. */
public class PrintWebHdfsOperations {
  public static void main(String[] args) {
    HttpOpParam.Op[][] groups = {
      GetOpParam.Op.values(), PutOpParam.Op.values(), PostOpParam.Op.values(), DeleteOpParam.Op.values()
    };
    for (HttpOpParam.Op[] group : groups) {
      for (HttpOpParam.Op operation : group) {
        if (!operation.toString().equals("NULL")) {
          System.out.println(operation.getType() + " " + operation);
        }
      }
    }
  }
}
