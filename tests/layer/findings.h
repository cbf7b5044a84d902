// The fields of the layer's findings, for tests that need data and not wording. They come from the stream that
// `copyguard run` reads. With it open, the layer also watches for fatal signals and groups the unlisted records.
#pragma once

#include <filesystem>

#include "base/messages/message.h"
#include "layer/harness.h"

namespace test {

using copyguard::Message;

// Make it before the Gpu, whose layer opens the stream with its instance.
class FindingStream {
 public:
  FindingStream();
  ~FindingStream();
  FindingStream(const FindingStream&) = delete;
  FindingStream& operator=(const FindingStream&) = delete;

  // In place of Gpu::messages(). Expects that the messenger has heard the same.
  std::vector<Message> findingsOf(Gpu& gpu);

 private:
  const std::filesystem::path path_;
  const std::optional<std::string> outerStream_;
  uint64_t bytesRead_ = 0;
};

}  // namespace test
