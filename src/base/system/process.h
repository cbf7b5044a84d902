// This process: its environment, its terminal and its debugger. All text is UTF-8. Thread-safe, but for setVariable.
#pragma once

#include <cstdint>
#include <cstdio>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace copyguard {

int64_t processId();
// As the process was started, less the dynamic loader through which an unpacked stack starts it.
const std::vector<std::string>& commandLine();
// That of this process or its ancestor whose parent is the program `starter`. Where that cannot be told, our own.
std::vector<std::string> commandLineStartedBy(std::string_view starter);
// For the start of main(): returns its arguments, and lets stderr show UTF-8, at once.
std::vector<std::string> enterProgram(int argc, char** argv);

std::optional<std::string> variable(const std::string& name);
// Children inherit it. No value takes it away.
void setVariable(const std::string& name, const std::optional<std::string>& value);
std::vector<std::string> variableNames();
// Between the folders or layers in one of the Vulkan loader's variables.
char listSeparator();
// What to do if the Vulkan loader ignores the search path of this process; otherwise empty.
std::string layerPathRemedy(const std::vector<std::string>& manifests);

// In columns, if stderr is a terminal on which a line can be redrawn.
std::optional<size_t> terminalWidth();

// On Windows even stderr is buffered, unless it is a terminal. This allocates nothing.
inline void printAtOnce(const char* text, FILE* out = stderr) noexcept {
  (void)std::fputs(text, out);
  (void)std::fflush(out);
}

void tellDebugger(const std::string& text);
void breakIntoDebugger();

// Copies up to 16 KiB, and stops where we would fault. Returns false if nothing could be read.
bool readWhatIsMapped(const void* from, std::span<std::byte> into);

}  // namespace copyguard
