// A finding as the user gets it: text, and the data that docs/formats.md describes.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace copyguard {

// The type of an object that copyguardAllocate has made. Its handle is its address.
inline constexpr const char* kAllocationType = "allocation";

struct MessageObject {
  std::string type;
  std::string handle;
  std::string name;
};

struct MessageBuffer {
  MessageObject object;
  uint64_t offset = 0;  // of the range
  uint64_t size = 0;
  uint64_t allocationEnd = 0;  // counted from the buffer's start
};

// Whatever is not known is empty or 0.
struct MessageFrame {
  bool operator==(const MessageFrame&) const = default;

  std::string function;
  std::string file;
  uint32_t line = 0;
  std::string module;
  std::string offset;
};
using MessageStack = std::vector<MessageFrame>;  // innermost first

// What an address that is in no buffer used to be, or may have been meant for.
struct MessageHint {
  std::string kind;
  std::optional<MessageObject> buffer;
  uint64_t distance = 0;
  MessageStack stack;
};

// An allocation, a buffer, an image or an expected range that helps to explain a range.
struct MessageNearby {
  std::string kind;  // "allocation", "neighbour" or "expected"
  std::string address;
  uint64_t size = 0;
  std::optional<MessageObject> object;  // for "expected", its buffer
  MessageStack stack;
  std::string fate;  // empty if it is live
  MessageStack fateStack;
};

// The one mistake that may lie behind several findings of a call.
struct MessageGuess {
  std::string kind;
  std::string text;
};

// The call that left an image in the wrong layout.
struct MessageTransition {
  std::string command;
  MessageStack stack;
};

// Another call of the application's that a finding is about.
struct MessageCall {
  std::string role;  // "submission", "wait", "later_copy" or "allocation"
  MessageStack stack;
};

struct MessageRange {
  std::optional<uint32_t> record;
  std::string access;  // "read" or "write"
  std::string address;
  uint64_t size = 0;
  std::optional<MessageBuffer> buffer;
  std::optional<MessageHint> hint;
  std::string command;  // if it is another than the finding's
  std::vector<MessageNearby> nearby;
};

struct MessageRegion {
  uint32_t record = 0;
  std::string subresource;
  int32_t x = 0;
  int32_t y = 0;
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t imageWidth = 0;
  uint32_t imageHeight = 0;
  std::string command;  // if it is another than the finding's
  bool isRead = false;
};

// The first texel block that a driver got wrong, and where the others of its layer or slice lie.
struct MessageTexels {
  std::string subresource;
  uint32_t imageWidth = 0;
  uint32_t imageHeight = 0;
  int32_t x = 0;
  int32_t y = 0;
  std::string expected;  // bytes, in hexadecimal
  std::string found;
  uint64_t count = 0;            // in all layers
  std::vector<std::string> map;  // rows of cells over the whole layer, with '#' for one that has a wrong block
};

struct MessageBarrier {
  std::string command;  // empty for a wait for a semaphore
  std::string from;
  std::string to;
  std::vector<std::string> lacks;
  MessageStack stack;
};

// The finding's own command is the indirect copy, and the later one if both are.
struct MessageHazard {
  std::string otherCommand;
  bool otherIsLater = false;
  MessageStack otherStack;
  std::optional<MessageBarrier> found;
  MessageBarrier needed;
};

struct MessageSourceLine {
  uint32_t line = 0;
  std::string text;
};

// An instruction of one of the application's shaders: the store behind a field at fault, or one side of a race.
struct MessageShader {
  std::string access;     // "read" or "write"
  MessageObject program;  // a pipeline or a shader object
  std::string stage;
  std::string instruction;
  MessageStack location;                  // and then the calls that lead to it; offsets are in the SPIR-V
  std::vector<MessageSourceLine> source;  // around that, if the module has it
  std::optional<uint32_t> record;         // these three are for a store to a record
  std::vector<std::string> fields;
  std::vector<uint32_t> invocation;
  std::string command;
  MessageStack stack;  // of that command, unless it is the hazard's other
};

// Unlisted records whose buffers have the same names, shown by the first of them.
struct MessageUnlisted {
  uint32_t record = 0;
  std::optional<uint32_t> otherRecord;
  uint64_t count = 0;
  std::string text;
  std::string action;
  std::vector<MessageObject> objects;
  std::vector<MessageRange> ranges;
  std::vector<MessageRegion> regions;
  std::optional<MessageGuess> guess;
};

// Every string has been through printable().
struct Message {
  bool isError() const { return severity == "error"; }

  std::string id;
  std::string severity;             // "error" or "warning"
  std::vector<std::string> layers;  // "copyguard", "khronos" or both
  std::string command;
  std::string text;
  std::string sentence;
  std::string link;
  std::string action;
  std::optional<uint32_t> record;
  std::optional<uint32_t> otherRecord;
  uint64_t more = 0;
  uint64_t repeats = 0;        // the part of `more` that stands for later findings, which were not kept
  bool hasOtherNames = false;  // some of those had other objects or labels
  std::vector<MessageObject> objects;
  std::vector<std::string> labels;  // outermost first, the queue's before the command buffer's
  std::vector<MessageRange> ranges;
  std::vector<MessageRegion> regions;
  std::string device;
  int64_t process = 0;
  bool suppressed = false;
  MessageStack stack;
  std::vector<std::string> commandLine;  // under `copyguard run`, or with a log
  std::string test;                      // under `--each` or CTest
  bool repeatsPair = false;
  std::optional<MessageHazard> hazard;
  std::optional<MessageTexels> texels;
  std::vector<MessageShader> shaders;
  std::optional<MessageGuess> guess;  // which `text` starts with
  std::optional<MessageTransition> transition;
  std::vector<MessageCall> otherCalls;
  std::string capture;                    // the file that has the call
  std::string notCaptured;                // or why there is none, though one was wanted
  std::vector<MessageUnlisted> unlisted;  // empty if they all have this finding's buffers
};

struct DeviceDescription {
  bool operator==(const DeviceDescription&) const = default;

  std::string name;
  std::string driver;
  std::string driverInfo;
  std::string apiVersion;
  uint32_t vendorId = 0;
  uint32_t deviceId = 0;
  uint32_t driverVersion = 0;
};

// Executions of indirect copies. Those submitted but neither checked nor unchecked were not seen to finish.
struct Counts {
  Counts& operator+=(const Counts& other) {
    submitted += other.submitted;
    checked += other.checked;
    records += other.records;
    unchecked += other.unchecked;
    emulated += other.emulated;
    unverified += other.unverified;
    return *this;
  }
  bool operator==(const Counts&) const = default;

  int64_t submitted = 0;
  int64_t checked = 0;
  int64_t records = 0;
  int64_t unchecked = 0;
  int64_t emulated = 0;    // of those submitted
  int64_t unverified = 0;  // the checked records that verify_copies has left out
};

// How often a check was given up or weakened for one reason.
struct NotChecked {
  std::string check;
  std::string reason;
  uint64_t count = 0;
};

// Keeps `all` sorted by check. Reasons that differ only in their numbers, such as the sizes of failed allocations,
// count as one.
void addNotChecked(std::vector<NotChecked>& all, NotChecked more);
std::string withoutNumbers(std::string text);

MessageObject describeObject(VkObjectType type, uint64_t handle, std::string_view name);

// "file:line", else "module+offset".
std::string placeText(const MessageFrame& frame);
std::string frameText(const MessageFrame& frame);
// As a shell would take it.
std::string commandText(const std::vector<std::string>& words);
// Those that a message has, each with the words that lead to it.
std::vector<std::pair<const char*, const MessageStack*>> stacksOf(const Message& message);
// Null unless the stack is the location of one of the message's shaders.
const MessageShader* shaderAt(const Message& message, const MessageStack* stack);

// Each of `finding.unlisted` as a finding of its own, in that order.
std::vector<Message> unlistedAsFindings(const Message& finding);

// What tells two bugs apart that break one rule at one place, and is the same in every run: "null", "freed" or "wild"
// for an address that is in no buffer, or the other command of a race. Otherwise empty.
std::string causeOf(const Message& finding);
std::string causeOf(const std::vector<MessageRange>& ranges);

// Empty if the finding has no guess. Otherwise the same for all that it explains at one place in the program, so that a
// terminal can show the first alone.
std::string guessKey(const Message& finding);
// What that first one ends with.
inline constexpr const char* kOthersOfGuess =
    "\nOther findings with this cause are not printed, but are still reported.";

// The file name in a command's first word. Without ".exe", so that one suppression serves both systems.
std::string programName(const std::string& path);

// The whole message, in the Khronos layer's form.
std::string fullText(const Message& message);

// Turns control characters, direction overrides and invalid UTF-8 into escapes such as \x1b, which are harmless in a
// terminal, JSON, XML and HTML. Applying it twice changes nothing more.
std::string printable(std::string_view text, bool keepNewlines = false);
// Leaves out the middle of a text that is far longer than a name needs to be.
inline constexpr size_t kLongestName = 1024;
std::string shortened(std::string_view text, size_t longest = kLongestName);
inline std::string printableName(std::string_view name) { return printable(shortened(name)); }
// For source code and a program's output: keeps the line ends, and turns tabs into spaces.
std::string printableBlock(std::string_view text);

}  // namespace copyguard
