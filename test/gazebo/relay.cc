// The Gazebo half of relay.py, which has no bindings for gz-transport.
//
// The arguments are a direction, a topic and a type for each topic. Messages pass through
// standard input and output as lines of a topic, a space and JSON.

#include <google/protobuf/message.h>
#include <google/protobuf/util/json_util.h>

#include <cstddef>
#include <functional>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

namespace {

using google::protobuf::Message;

struct Output {
  gz::transport::Node::Publisher publisher;
  std::unique_ptr<Message> message;
};

void Print(const std::string& topic, const Message& message) {
  static std::mutex mutex;
  std::string json;
  if (google::protobuf::util::MessageToJsonString(message, &json).ok()) {
    const std::lock_guard<std::mutex> lock(mutex);
    std::cout << topic << ' ' << json << '\n' << std::flush;
  }
}

int Fail(const std::string& what) {
  std::cerr << "relay: cannot carry " << what << '\n';
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  std::cin.tie(nullptr);  // reading must not flush what another thread is writing
  const std::vector<std::string> words(argv + 1, argv + argc);
  gz::transport::Node node;
  std::map<std::string, Output> outputs;
  for (std::size_t at = 0; at + 2 < words.size(); at += 3) {
    const std::string& topic = words[at + 1];
    const std::string& type = words[at + 2];
    if (words[at] == "ROS_TO_GZ") {
      outputs[topic] = {node.Advertise(topic, type), gz::msgs::Factory::New(type)};
      if (!outputs[topic].publisher || !outputs[topic].message) {
        return Fail(topic);
      }
      continue;
    }
    std::function<void(const Message&)> print = [topic, type](const Message& message) {
      if (message.GetTypeName() == type) {
        Print(topic, message);
      }
    };
    if (!node.Subscribe(topic, print)) {
      return Fail(topic);
    }
  }
  for (std::string topic, json; std::cin >> topic && std::getline(std::cin, json);) {
    Output& output = outputs[topic];
    if (!output.message ||
        !google::protobuf::util::JsonStringToMessage(json, output.message.get()).ok() ||
        !output.publisher.Publish(*output.message)) {
      return Fail(json);
    }
  }
  return 0;
}
