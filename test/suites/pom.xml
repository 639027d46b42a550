<?xml version="1.0" encoding="UTF-8"?>
<!-- What Hadoop's test suites need beyond ../hadoop/pom.xml, in the versions that Hadoop uses. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>banyan</groupId>
  <artifactId>hadoop-suites</artifactId>
  <version>0</version>
  <packaging>pom</packaging>

  <dependencies>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter</artifactId>
      <version>5.13.3</version>
    </dependency>
    <dependency>
      <groupId>org.junit.platform</groupId>
      <artifactId>junit-platform-launcher</artifactId>
      <version>1.13.3</version>
    </dependency>
    <dependency>
      <groupId>org.assertj</groupId>
      <artifactId>assertj-core</artifactId>
      <version>3.12.2</version>
    </dependency>
    <dependency>
      <groupId>org.mockito</groupId>
      <artifactId>mockito-core</artifactId>
      <version>4.11.0</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.8.1</version>
        <configuration>
          <!-- The suites' data. The rest of this jar holds site files that must not be loaded. -->
          <artifactItems>
            <artifactItem>
              <groupId>org.apache.hadoop</groupId>
              <artifactId>hadoop-hdfs</artifactId>
              <version>3.5.0</version>
              <classifier>test-sources</classifier>
              <includes>contract/hdfs.xml,test*.xml,data*</includes>
              <overWrite>true</overWrite>
            </artifactItem>
          </artifactItems>
          <markersDirectory>${outputDirectory}</markersDirectory>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
