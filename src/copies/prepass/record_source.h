// The VkBuffer from which a call's records are copied when the host has to check them. The application's own buffer may
// lack TRANSFER_SRC, and may be destroyed while an alias keeps the address valid, so this is an alias of our own
// wherever the memory allows one.
#pragma once

#include <optional>

#include "vulkan/driver/driver.h"
#include "vulkan/objects/buffer.h"

namespace copyguard {

class RecordSource {
 public:
  using Hold = std::vector<std::shared_ptr<void>>;

  // Throws Unavailable.
  RecordSource(const Driver& driver, std::shared_ptr<const Buffer> records);
  ~RecordSource();
  RecordSource(const RecordSource&) = delete;
  RecordSource& operator=(const RecordSource&) = delete;

  const Buffer& records() const { return *records_; }
  VkBuffer handle() const { return alias_ ? alias_ : reinterpret_cast<VkBuffer>(records_->handle); }
  uint64_t offsetOf(VkDeviceAddress address) const { return address - records_->address + lead_; }

  // Keeps what the copy reads for one execution. Empty if it is gone. These two are used under the timeline's event
  // lock.
  std::optional<Hold> hold() const;
  void endFirstHold() { untilFirstSubmission_.reset(); }

 private:
  bool tryAlias(uint64_t lead);

  const Driver& driver_;
  const std::shared_ptr<const Buffer> records_;
  VkBuffer alias_ = VK_NULL_HANDLE;
  uint64_t lead_ = 0;  // the bytes of the alias before the application's buffer
  // Only until then, because a valid program may free the memory afterwards and expects to get it back.
  std::optional<Hold> untilFirstSubmission_;
};

}  // namespace copyguard
