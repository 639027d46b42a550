import com.google.gson.Gson;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import org.apache.hadoop.thirdparty.protobuf.Descriptors.Descriptor;
import org.apache.hadoop.thirdparty.protobuf.Descriptors.EnumDescriptor;
import org.apache.hadoop.thirdparty.protobuf.Descriptors.FieldDescriptor;
import org.apache.hadoop.thirdparty.protobuf.Descriptors.FileDescriptor;
import org.apache.hadoop.thirdparty.protobuf.Descriptors.ServiceDescriptor;

/** Prints, as JSON, the protobuf types of the named generated classes and of all they import. */
public final class PrintDescriptors {
  record Field(String name, int number, String type, String label, boolean packed) {}

  record Method(String request, String response) {}

  private final Map<String, List<Field>> messages = new TreeMap<>();
  private final Map<String, Map<String, Integer>> enums = new TreeMap<>();
  private final Map<String, Map<String, Method>> services = new TreeMap<>();

  public static void main(String[] classNames) throws ReflectiveOperationException {
    PrintDescriptors found = new PrintDescriptors();
    for (String name : classNames) {
      found.addFile((FileDescriptor) Class.forName(name).getMethod("getDescriptor").invoke(null));
    }
    System.out.println(new Gson().toJson(found));
  }

  private void addFile(FileDescriptor file) {
    file.getDependencies().forEach(this::addFile);
    file.getMessageTypes().forEach(this::addMessage);
    file.getEnumTypes().forEach(this::addEnum);
    file.getServices().forEach(this::addService);
  }

  private void addMessage(Descriptor message) {
    List<Field> fields = new ArrayList<>();
    for (FieldDescriptor field : message.getFields()) {
      fields.add(
          new Field(
              field.getName(), field.getNumber(), typeOf(field), labelOf(field), field.isPacked()));
    }
    messages.put(message.getFullName(), fields);
    message.getNestedTypes().forEach(this::addMessage);
    message.getEnumTypes().forEach(this::addEnum);
  }

  private void addEnum(EnumDescriptor type) {
    Map<String, Integer> values = new TreeMap<>();
    type.getValues().forEach(value -> values.put(value.getName(), value.getNumber()));
    enums.put(type.getFullName(), values);
  }

  private void addService(ServiceDescriptor service) {
    Map<String, Method> methods = new TreeMap<>();
    for (var method : service.getMethods()) {
      methods.put(
          method.getName(),
          new Method(method.getInputType().getFullName(), method.getOutputType().getFullName()));
    }
    services.put(service.getFullName(), methods);
  }

  private static String typeOf(FieldDescriptor field) {
    return switch (field.getType()) {
      case MESSAGE -> field.getMessageType().getFullName();
      case ENUM -> field.getEnumType().getFullName();
      default -> field.getType().name().toLowerCase(Locale.ROOT);
    };
  }

  private static String labelOf(FieldDescriptor field) {
    if (field.isRepeated()) return "repeated";
    return field.isRequired() ? "required" : "optional";
  }
}
