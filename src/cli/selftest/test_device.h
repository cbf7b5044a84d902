// The device of one case, with one queue. Everything here throws WrongResult or Failure.
#pragma once

#include <algorithm>
#include <fstream>
#include <span>

#include "checks/copy_call.h"
#include "cli/device/own_device.h"
#include "cli/selftest/outcome.h"
#include "state/device_traits.h"

namespace copyguard {

struct WrongResult : std::runtime_error {
  // With no cause, it is the driver if that has failed without the layer too.
  explicit WrongResult(const std::string& what, Cause likelier = Cause::None) : runtime_error(what), cause(likelier) {}

  Cause cause;
};

// Each step is printed, since a process that crashes cannot say afterwards where it was.
inline constexpr std::string_view kStepMark = "selftest step: ";
void enterStep(const std::string& step);
const std::string& currentStep();

// In the host's memory, with guard bytes before and after it in its allocation.
struct GuardedBuffer {
  static constexpr uint64_t kGuardBytes = 256;  // at least

  std::vector<std::byte> content() const { return {bytes.begin(), bytes.end()}; }

  VkBuffer handle = VK_NULL_HANDLE;
  VkBufferUsageFlags usage = 0;
  VkDeviceAddress address = 0;
  std::span<std::byte> bytes;
  std::span<std::byte> allocation;
  const char* name = "";
};

inline constexpr VkBufferUsageFlags kBothTransfers =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

class TestDevice : public OwnDevice {
 public:
  TestDevice(size_t deviceNumber, const TestedFamily& tested, Outcome& result);

  // Those that the device offers here: the driver's, or with the layer the emulated ones too.
  std::vector<Command> commands(bool toImages) const;
  // No byte of it is the same as in the next buffer, and the pattern repeats at no power of two.
  GuardedBuffer guardedBuffer(const char* name, uint64_t size, VkBufferUsageFlags usage = kBothTransfers);
  template <typename Record>
  GuardedBuffer holding(const char* name, const std::vector<Record>& elements, VkBufferUsageFlags usage) {
    const std::span<const std::byte> bytes = std::as_bytes(std::span(elements));
    const GuardedBuffer buffer = guardedBuffer(name, bytes.size(), usage);
    std::ranges::copy(bytes, buffer.bytes.begin());
    return buffer;
  }
  // For all of `records`.
  static CopyCall callFor(Command command, const GuardedBuffer& records, uint64_t stride);

  // Executes, shows the results to the host, and checks all guard bytes. Returns the layer's messages.
  std::vector<Message> run(const std::function<void(VkCommandBuffer)>& record);

  const TestedFamily& family;
  Outcome& outcome;
  VkQueueFamilyProperties familyProperties{};
  float timestampPeriod = 0;

 private:
  void createDevice();
  std::vector<Message> takeMessages();

  DriverCopies offered_;
  std::vector<GuardedBuffer> buffers_;
  std::ifstream stream_;
  bool layerIsLoaded_ = false;
};

// For copies that are valid. `isRight` says whether they have had the right result, which tells who is at fault if the
// layer accuses the driver.
void requireSilence(const std::vector<Message>& messages, bool isRight = true);

}  // namespace copyguard
