// `copyguard replay`: `copyguard run` on a process that rebuilds the call.
#include "cli/replay/replay.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/capture_format/capture_file.h"
#include "base/settings/names.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "cli/common/files.h"
#include "cli/formats/run_report.h"
#include "cli/run/environment.h"

namespace copyguard {
namespace {

void introduce(const Capture& capture) {
  const CapturedCall& call = capture.call;
  fmt::print(stderr, "copyguard: {} with {}, {} on {}, {}, for {}\n\n", commandName(call.command),
             counted(capture.records.size(), "record"), call.emulated ? "emulated and captured" : "captured",
             call.device.name, call.device.driverInfo, fmt::join(call.findings, ", "));
}

}  // namespace

Capture loadCapture(const std::string& path) {
  // Opening a pipe could wait for good.
  if (isDeviceOrPipe(pathOf(path))) throw Failure(fmt::format("cannot replay {}: it is no regular file", path));
  std::ifstream file = openToRead(path);
  try {
    return readCapture(file);
  } catch (const std::runtime_error& error) {
    throw Failure(fmt::format("cannot replay {}: {}", path, error.what()));
  } catch (const std::bad_alloc&) {
    throw Failure(fmt::format("cannot replay {}: there is not enough memory to read it", path));
  }
}

std::vector<std::string> workerCommand(const ReplayOptions& replaying, const std::string& file) {
  std::vector<std::string> command =
      ownCommand({"replay", "--in-this-process", fmt::format("--timeout={}", replaying.timeout), absoluteName(file)});
  if (!replaying.device.empty()) command.push_back("--device=" + replaying.device);
  return command;
}

int replay(const ReplayOptions& replaying, RunOptions options) {
  const Capture capture = loadCapture(replaying.file);
  options.verify = true;
  if (options.emulate.empty()) options.emulate = "missing";
  // They would be our own.
  setVariable("VK_COPYGUARD_CALL_STACKS", "false");
  setVariable(kReplayVariable, "1");
  introduce(capture);
  if (replaying.minimized.empty()) {
    options.command = workerCommand(replaying, replaying.file);
    options.inputs = {replaying.file};
    return run(options);
  }
  if (isSameFile(replaying.file, replaying.minimized)) throw Failure(replaying.file + " is named for two purposes");
  requireWritable(replaying.minimized);
  const Environment environment(options, {});
  return minimize(capture, replaying);
}

}  // namespace copyguard
