#include "layer/findings.h"

#include <fstream>

#include "base/messages/json.h"
#include "base/system/files.h"
#include "base/system/process.h"

namespace test {

FindingStream::FindingStream()
    : path_(testing::TempDir() + "copyguard-" + std::to_string(copyguard::processId()) + ".jsonl"),
      outerStream_(copyguard::variable(copyguard::kStreamVariable)) {
  EXPECT_TRUE(std::ofstream(path_).is_open()) << path_;
  copyguard::setVariable(copyguard::kStreamVariable, copyguard::textOf(path_));
}

FindingStream::~FindingStream() {
  copyguard::setVariable(copyguard::kStreamVariable, outerStream_);
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

std::vector<Message> FindingStream::findingsOf(Gpu& gpu) {
  std::vector<Message> findings;
  std::ifstream file(path_, std::ios::binary);
  file.seekg(static_cast<std::streamoff>(bytesRead_));
  for (std::string line; std::getline(file, line); bytesRead_ += line.size() + 1) {
    const copyguard::Json event = copyguard::Json::parse(line);
    if (event.contains("finding")) copyguard::fromJson(event["finding"], findings.emplace_back());
  }
  copyguard::discardStart(path_, bytesRead_);

  std::vector<std::string> streamed;
  std::vector<std::string> heard;
  for (Message& finding : findings) {
    finding.commandLine.clear();  // which only the stream has
    streamed.push_back(copyguard::fullText(finding));
  }
  for (const Heard& message : gpu.messages()) heard.push_back(message.text);
  // Callbacks wait for their batch, so those of two queues may change places.
  std::ranges::sort(streamed);
  std::ranges::sort(heard);
  EXPECT_EQ(heard, streamed);
  return findings;
}

}  // namespace test
