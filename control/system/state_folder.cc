#include "control/system/state_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>

#include "control/core/error.h"
#include "control/system/advice.h"
#include "control/system/process.h"

namespace waypost {
namespace {

// Whoever else could write there could have us talk to a forwarder of theirs.
bool is_ours_alone(const std::filesystem::path& path) {
    struct stat facts {};
    return lstat(path.c_str(), &facts) == 0 && S_ISDIR(facts.st_mode) &&
           facts.st_uid == geteuid() && (facts.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

std::filesystem::path root_folder() {
    if (acts_as_root()) {
        return "/run/waypost";
    }
    const std::string user = std::to_string(real_user());
    const char* named = std::getenv("XDG_RUNTIME_DIR");
    for (const std::string& runtime : {std::string(named ? named : ""), "/run/user/" + user}) {
        if (runtime.starts_with('/') && is_ours_alone(runtime)) {
            return runtime + "/waypost";
        }
    }
    return "/tmp/waypost-" + user;
}

// Other labs may be in that folder, so the cure is never to remove it.
[[noreturn]] void fail_as_shared(const std::filesystem::path& root) {
    struct stat facts {};
    const bool is_folder = lstat(root.c_str(), &facts) == 0 && S_ISDIR(facts.st_mode);
    const std::string cure =
        is_folder && facts.st_uid == geteuid() ? "run " + advice("chmod 700 " + root.string())
        : !acts_as_root() ? "choose another with `export XDG_RUNTIME_DIR=$(mktemp -d)`"
        : is_folder       ? "run " + advice("chown root " + root.string())
                          : "give what is there another name";
    throw Failure("{} is not a folder of this user's alone; {}", root.string(), cure);
}

}  // namespace

std::optional<StateFolder> StateFolder::open(const std::string& kind, const std::string& name,
                                             Access access) {
    const std::filesystem::path root = root_folder();
    StateFolder folder;
    folder.path_ = root / kind / name;
    while (true) {
        if (access == Access::create) {
            for (const std::filesystem::path& level : {root, root / kind, folder.path_}) {
                checked(mkdir(level.c_str(), S_IRWXU) == 0 || errno == EEXIST ? 0 : -1,
                        "create " + level.string());
            }
        }
        if (std::filesystem::exists(root) && !is_ours_alone(root)) {
            fail_as_shared(root);
        }
        const int opened = ::open(folder.path_.c_str(), O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (opened < 0 && errno == ENOENT) {
            if (access != Access::create) {
                return std::nullopt;
            }
            continue;
        }
        folder.lock_ = FileDescriptor(checked(opened, "open " + folder.path_.string()));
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

void StateFolder::bequeath_lock() const {
    fcntl(lock_.get(), F_SETFD, 0);
}

std::vector<std::string> StateFolder::list(const std::string& kind) {
    std::vector<std::string> names;
    std::error_code missing;
    for (const auto& entry : std::filesystem::directory_iterator(root_folder() / kind, missing)) {
        names.push_back(entry.path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
}

}  // namespace waypost
