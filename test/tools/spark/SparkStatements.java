import org.apache.spark.sql.SparkSession;

/** Runs each argument as Spark SQL, and prints the rows of its answer as one line of JSON. */
public final class SparkStatements {
  public static void main(String[] statements) {
    SparkSession spark = SparkSession.builder().master("local[2]").getOrCreate();
    try {
      for (String statement : statements) {
        System.out.println(spark.sql(statement).toJSON().collectAsList());
      }
    } finally {
      spark.stop();
    }
  }
}
