// The device of one case, with one queue. Everything here throws WrongResult or Failure.
#pragma once

#include <algorithm>
#include <fstream>
#include <span>

#include "cli/selftest/guarded_buffer.h"
#include "cli/selftest/outcome.h"
#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/device_traits.h"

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

// Adds what has gone wrong in the current step.
void noteFailure(Outcome& outcome, const std::exception& error);

class TestDevice : public OwnDevice {
 public:
  TestDevice(size_t deviceNumber, const TestedFamily& tested, bool underLayer);

  // The driver's commands, and with the layer the emulated ones.
  bool offers(Command command) const { return offered_.has(command); }

  // A buffer serves the next run alone. No byte of it is the same as in the next buffer, and the pattern repeats at no
  // power of two.
  GuardedBuffer guardedBuffer(const char* name, uint64_t size, VkBufferUsageFlags usage = kBothTransfers,
                              Placement where = Placement::Host);
  template <typename Record>
  GuardedBuffer holding(const char* name, const std::vector<Record>& elements, VkBufferUsageFlags usage,
                        Placement where = Placement::Host) {
    const std::span<const std::byte> bytes = std::as_bytes(std::span(elements));
    const GuardedBuffer& buffer = nextBuffers_.emplace_back(*this, name, bytes.size(), usage, where);
    std::ranges::copy(bytes, buffer.bytes.begin());
    return buffer;
  }
  // For all of `records`.
  static CopyCall callFor(Command command, const GuardedBuffer& records, uint64_t stride);

  using Recorder = std::function<void(VkCommandBuffer)>;
  // Gives the device its buffers, executes, reads them back and checks their guard bytes. Returns the layer's messages.
  std::vector<Message> run(const Recorder& record);
  // The host reads its buffers beforehand too, and `record` has the only barrier to the host.
  std::vector<Message> runBetweenHostReads(const Recorder& record);

  // For a step that the later ones do not build on. Its WrongResult fails the case, which goes on.
  void tryApart(const std::string& step, const std::function<void()>& attempt);
  // The detail of a case that passes.
  void note(const std::string& text);
  void notApplicable(const char* reason);

  const TestedFamily& family;
  const bool withLayer;
  Outcome outcome;  // of the command that is being tried
  VkQueueFamilyProperties familyProperties{};
  float timestampPeriod = 0;
  bool hasVulkan13 = false;  // and with it synchronization2 and dynamic rendering
  bool hasVertexStores = false;

 private:
  void createDevice();
  void showToHost(VkCommandBuffer commands) const;
  std::vector<GuardedBuffer> sendBuffers();
  std::vector<Message> takeResults(const std::vector<GuardedBuffer>& buffers);
  std::vector<Message> takeMessages();

  DriverCopies offered_;
  std::vector<GuardedBuffer> nextBuffers_;
  std::ifstream stream_;
  bool layerIsLoaded_ = false;
};

// For copies that are valid. `isRight` says whether they have had the right result, which tells who is at fault if the
// layer accuses the driver.
void requireSilence(const std::vector<Message>& messages, bool isRight = true);

}  // namespace copyguard
