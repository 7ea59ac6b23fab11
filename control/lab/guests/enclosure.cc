#include "control/lab/guests/enclosure.h"

#include <sys/mount.h>

#include "control/lab/guests/attached.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/system/user_namespace.h"

namespace waypost::lab {
namespace {

std::string names_folder_of(const StateFolder& folder) {
    return folder.file("netns");
}

// Each of the lab's processes runs there, so it outlives the loss of its keeper.
bool enter_running(const StateFolder& folder) {
    return std::ranges::any_of(Daemon::all_in(folder.path()), [](const Daemon& daemon) {
        const std::optional<pid_t> process = daemon.process();
        return process && enter_user_namespace_of(*process);
    });
}

void make_enclosure(const Lab& lab) {
    FileDescriptor beside;
    for (const auto& [id, attachment] : lab.state.options.attached) {
        beside = beside ? std::move(beside) : open_attached(attachment);
    }
    const std::string names = names_folder_of(lab.folder());
    std::filesystem::create_directory(names);
    enter_new_user_namespace(beside);
    checked(mount("tmpfs", names.c_str(), "tmpfs", 0, "mode=700"), "mount " + names);
}

}  // namespace

void enter_enclosure(const Lab& lab, bool may_make) {
    if (!lab.state.options.without_root) {
        return;
    }
    keep_namespace_names_in(names_folder_of(lab.folder()));
    if (!enter_running(lab.folder()) && may_make) {
        make_enclosure(lab);
    }
    if (const Daemon keeper(lab.folder().file("keeper")); may_make && !keeper.process()) {
        keeper.launch({"sleep", "infinity"}, [] {});
    }
}

void release_enclosure(const StateFolder& folder) {
    if (!acts_as_root()) {
        umount2(names_folder_of(folder).c_str(), MNT_DETACH);
    }
}

}  // namespace waypost::lab
