// What the layer has to say of one call, and the comparison with what it did say.
#pragma once

#include <map>
#include <set>

#include "cli/selftest/test_device.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

class ExpectedFindings {
 public:
  explicit ExpectedFindings(Command command) : command_(command) {}

  void add(Rule rule, uint32_t record);
  // Adds what the host's own rules find in records that reach no other buffers than these. Returns for each whether it
  // has to be skipped.
  std::vector<bool> judge(const std::vector<gpu::MemoryRecord>& records, const std::vector<GuardedBuffer>& buffers);

  // Throws WrongResult.
  void compareWith(const std::vector<Message>& messages) const;

 private:
  Command command_;
  std::map<std::string, std::set<uint32_t>> records_;  // by VUID
};

}  // namespace copyguard
