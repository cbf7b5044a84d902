#include "base/system/files.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "base/system/windows/win32.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

// In the form that the loader has for layers: a file's name, with the number 0.
std::optional<fs::path> firstRegisteredFile(HKEY hive, const wchar_t* path, std::wstring_view ending = {}) {
  HKEY opened = nullptr;
  if (RegOpenKeyExW(hive, path, 0, KEY_QUERY_VALUE, &opened) != ERROR_SUCCESS) return std::nullopt;
  const std::unique_ptr<std::remove_pointer_t<HKEY>, decltype(&RegCloseKey)> key(opened, RegCloseKey);
  std::wstring name(16384, L'\0');
  for (DWORD index = 0;; ++index) {
    auto length = static_cast<DWORD>(name.size());
    if (RegEnumValueW(opened, index, name.data(), &length, nullptr, nullptr, nullptr, nullptr) != ERROR_SUCCESS) {
      return std::nullopt;
    }
    DWORD number = 1;
    DWORD size = sizeof(number);
    RegGetValueW(opened, nullptr, name.c_str(), RRF_RT_REG_DWORD, nullptr, &number, &size);
    std::error_code ignored;
    fs::path file = name.substr(0, length);
    if (number == 0 && file.native().ends_with(ending) && fs::is_regular_file(file, ignored)) return file;
  }
}

}  // namespace

fs::path pathOf(std::string_view text) { return wide(text); }
std::string textOf(const fs::path& path) { return narrow(path.native()); }

bool areSpelledAlike(const fs::path& a, const fs::path& b) {
  return CompareStringOrdinal(a.c_str(), -1, b.c_str(), -1, TRUE) == CSTR_EQUAL;
}

// The full name of NUL, CON or a pipe is in the namespace of devices.
bool isDeviceOrPipe(const fs::path& path) {
  std::array<wchar_t, MAX_PATH> full{};
  GetFullPathNameW(path.c_str(), static_cast<DWORD>(full.size()), full.data(), nullptr);
  return std::wstring_view(full.data()).starts_with(LR"(\\.\)");
}

std::error_code writeObstacle(const fs::path& path) {
  // For a folder, this is the right to add a file.
  HANDLE file = CreateFileW(path.c_str(), FILE_WRITE_DATA, kShareAll, nullptr, OPEN_EXISTING,
                            FILE_FLAG_BACKUP_SEMANTICS, nullptr);
  if (file == INVALID_HANDLE_VALUE) return lastError();
  CloseHandle(file);
  return {};
}

std::optional<fs::path> configuratorsSettingsFile() {
  constexpr const wchar_t* kKey = LR"(Software\Khronos\Vulkan\Settings)";
  auto file = firstRegisteredFile(HKEY_LOCAL_MACHINE, kKey);
  return file || isElevated() ? file : firstRegisteredFile(HKEY_CURRENT_USER, kKey);
}

std::vector<fs::path> configuratorsLayerFiles() {
  std::vector<fs::path> files;
  for (HKEY hive : {HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE}) {
    if (hive == HKEY_CURRENT_USER && isElevated()) continue;
    for (const auto& [key, name] : {std::pair(LR"(Software\Khronos\Vulkan\LoaderSettings)", L"vk_loader_settings.json"),
                                    {LR"(Software\Khronos\Vulkan\ImplicitLayers)", L"VkLayer_override.json"}}) {
      if (auto file = firstRegisteredFile(hive, key, name)) files.push_back(std::move(*file));
    }
  }
  return files;
}

// Temporary files are on a disk here.
void discardStart(const fs::path& /*path*/, uint64_t /*bytes*/) {}

AppendFile::~AppendFile() {
  if (isOpen()) CloseHandle(reinterpret_cast<HANDLE>(handle_));
}

// The folder for temporary files is the user's own, so any file there is private.
std::error_code AppendFile::open(const fs::path& path, Must must) {
  constexpr std::array<DWORD, 4> kDispositions{OPEN_ALWAYS, OPEN_EXISTING, CREATE_NEW, CREATE_NEW};
  // A lock takes the right to read.
  handle_ =
      reinterpret_cast<intptr_t>(CreateFileW(path.c_str(), GENERIC_READ | FILE_APPEND_DATA, kShareAll, nullptr,
                                             kDispositions[static_cast<size_t>(must)], FILE_ATTRIBUTE_NORMAL, nullptr));
  return isOpen() ? std::error_code() : lastError();
}

// Not every file system keeps appends apart by itself. A lock bars readers too, so it is on a byte that no file has.
std::error_code AppendFile::append(std::string_view text) const {
  // Never destroyed, because findings are still reported while static objects die.
  static auto& ofThisProcess = *new std::mutex;
  const std::scoped_lock lock(ofThisProcess);
  auto* const file = reinterpret_cast<HANDLE>(handle_);
  OVERLAPPED farByte{};
  farByte.OffsetHigh = 1U << 30;
  const bool isLocked = LockFileEx(file, LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &farByte);
  std::error_code error;
  for (DWORD written = 0; !text.empty() && !error; text.remove_prefix(written)) {
    if (!WriteFile(file, text.data(), static_cast<DWORD>(std::min<size_t>(text.size(), 1 << 30)), &written, nullptr)) {
      error = lastError();
    }
  }
  if (isLocked) UnlockFileEx(file, 0, 1, 0, &farByte);
  return error;
}

}  // namespace copyguard
