#include "control/system/state_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>

namespace waypost {
namespace {

const std::filesystem::path root = "/run/waypost";

}  // namespace

std::optional<StateFolder> StateFolder::open(const std::string& kind, const std::string& name,
                                             Access access) {
    StateFolder folder;
    folder.path_ = root / kind / name;
    while (true) {
        if (access == Access::create) {
            for (const std::filesystem::path& level : {root, root / kind, folder.path_}) {
                checked(mkdir(level.c_str(), S_IRWXU) == 0 || errno == EEXIST ? 0 : -1,
                        "create " + level.string());
            }
        }
        const int opened = ::open(folder.path_.c_str(), O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (opened < 0 && errno == ENOENT) {
            if (access != Access::create) {
                return std::nullopt;
            }
            continue;
        }
        folder.lock_ = Descriptor(checked(opened, "open " + folder.path_.string()));
        checked(flock(opened, access == Access::read ? LOCK_SH : LOCK_EX), "lock the state");
        // The command that we waited for may have removed the folder.
        struct stat held {};
        struct stat named {};
        if (fstat(opened, &held) == 0 && stat(folder.path_.c_str(), &named) == 0 &&
            held.st_ino == named.st_ino) {
            return folder;
        }
    }
}

std::vector<std::string> StateFolder::list(const std::string& kind) {
    std::vector<std::string> names;
    std::error_code missing;
    for (const auto& entry : std::filesystem::directory_iterator(root / kind, missing)) {
        names.push_back(entry.path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
}

}  // namespace waypost
