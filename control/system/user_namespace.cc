#include "control/system/user_namespace.h"

#include <fcntl.h>
#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>

#include <condition_variable>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <future>
#include <thread>

#include "control/core/error.h"
#include "control/system/advice.h"
#include "control/system/machine.h"
#include "control/system/namespaces.h"

namespace waypost {
namespace {

// A thread that stays behind in the caller's network namespace, and works there on request.
class Stayer {
public:
    Stayer() {
        sigset_t all;
        sigfillset(&all);
        // Signals must go on interrupting the thread that waits for them.
        pthread_sigmask(SIG_BLOCK, &all, &callers_mask_);
        std::thread([this] { serve(); }).detach();
        pthread_sigmask(SIG_SETMASK, &callers_mask_, nullptr);
    }

    void run(const std::function<void()>& work) {
        std::packaged_task<void()> task(work);
        std::future<void> done = task.get_future();
        {
            const std::lock_guard lock(mutex_);
            waiting_ = std::move(task);
        }
        wanted_.notify_one();
        done.get();
    }

private:
    [[noreturn]] void serve() {
        while (true) {
            std::unique_lock lock(mutex_);
            wanted_.wait(lock, [this] { return waiting_.valid(); });
            std::packaged_task<void()> task = std::move(waiting_);
            lock.unlock();
            // A process that the work starts inherits the mask.
            sigset_t blocked;
            pthread_sigmask(SIG_SETMASK, &callers_mask_, &blocked);
            task();
            pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
        }
    }

    sigset_t callers_mask_{};
    std::mutex mutex_;
    std::condition_variable wanted_;
    std::packaged_task<void()> waiting_;
};

// Never freed, since its thread lives as long as the process.
Stayer* stayer = nullptr;

FileDescriptor namespace_file(const std::string& process, const char* kind) {
    return FileDescriptor(
        open(fmt::format("/proc/{}/ns/{}", process, kind).c_str(), O_RDONLY | O_CLOEXEC));
}

bool is_own_user_namespace(const FileDescriptor& other) {
    return identity_of(other) == identity_of("/proc/self/ns/user");
}

// A thread that has been joined counts for a moment longer.
int once_alone(const std::function<int()>& change) {
    int result = change();
    for (int attempt = 0; result != 0 && errno == EINVAL && attempt < 200; ++attempt) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        result = change();
    }
    return result;
}

void join_user_namespace(const FileDescriptor& other) {
    if (!is_own_user_namespace(other)) {
        checked(once_alone([&] { return setns(other.get(), CLONE_NEWUSER); }),
                "enter the lab's user namespace from this one; run the command where `lab up` ran");
    }
}

[[noreturn]] void fail_as_forbidden() {
    throw Failure(
        "hosts need root or a user namespace, which this system refuses ({}); {}, or run this with "
        "sudo, or give --hosts none",
        std::strerror(errno), cure_for_user_namespaces());
}

void make_user_namespace() {
    const std::string user = fmt::format("0 {} 1", geteuid());
    const std::string group = fmt::format("0 {} 1", getegid());
    const auto put = [](const std::string& file, const std::string& text) {
        return static_cast<bool>(std::ofstream("/proc/self/" + file) << text << std::flush);
    };
    if (once_alone([] { return unshare(CLONE_NEWUSER); }) != 0 || !put("setgroups", "deny") ||
        !put("uid_map", user) || !put("gid_map", group)) {
        fail_as_forbidden();
    }
}

// The outermost one that is inside ours: a rootless container engine makes the user root there.
FileDescriptor owner_of(const FileDescriptor& network) {
    FileDescriptor owner(ioctl(network.get(), NS_GET_USERNS));
    while (owner && !is_own_user_namespace(owner)) {
        FileDescriptor parent(ioctl(owner.get(), NS_GET_PARENT));
        if (parent && is_own_user_namespace(parent)) {
            return owner;
        }
        owner = std::move(parent);
    }
    if (!owner || geteuid() != 0) {
        throw Failure("only root can attach a namespace that root has made; run this with sudo");
    }
    return owner;
}

// For the calling thread.
void join_mounts(const FileDescriptor& mounts) {
    std::error_code gone;
    const std::filesystem::path folder = std::filesystem::current_path(gone);
    const FileDescriptor same_folder(open(".", O_PATH | O_CLOEXEC));
    checked(unshare(CLONE_FS) == 0 ? setns(mounts.get(), CLONE_NEWNS) : -1,
            "enter the lab's mounts");
    // One that the user may not enter serves no relative name anyway.
    [[maybe_unused]] const bool kept = chdir(folder.c_str()) == 0 || fchdir(same_folder.get()) == 0;
}

void leave_callers_network() {
    if (stayer == nullptr) {
        stayer = new Stayer();
        if (unshare(CLONE_NEWNET | CLONE_NEWUTS) != 0) {
            fail_as_forbidden();
        }
    }
    const FileDescriptor mounts = namespace_file("thread-self", "mnt");
    stayer->run([&] { join_mounts(mounts); });
}

}  // namespace

void enter_new_user_namespace(const FileDescriptor& beside) {
    if (beside) {
        join_user_namespace(owner_of(beside));
        if (geteuid() != 0) {
            throw Failure(
                "you are not root in the user namespace of what --attach names; make it with "
                "`unshare -Urn`, or run this with sudo");
        }
    } else if (stayer == nullptr) {
        make_user_namespace();
    }
    if (unshare(CLONE_NEWNS) != 0 || mount("", "/", "none", MS_SLAVE | MS_REC, nullptr) != 0) {
        fail_as_forbidden();
    }
    leave_callers_network();
}

bool enter_user_namespace_of(pid_t process) {
    const FileDescriptor users = namespace_file(std::to_string(process), "user");
    const FileDescriptor mounts = namespace_file(std::to_string(process), "mnt");
    if (!users || !mounts) {
        checked(errno == ENOENT || errno == ESRCH ? 0 : -1,
                "enter the lab from this user namespace; run the command where `lab up` ran");
        return false;
    }
    join_user_namespace(users);
    join_mounts(mounts);
    leave_callers_network();
    return true;
}

void in_callers_network(const std::function<void()>& work) {
    stayer == nullptr ? work() : stayer->run(work);
}

std::uint64_t callers_namespace_cookie() {
    std::uint64_t cookie = 0;
    in_callers_network([&] { cookie = namespace_cookie(); });
    return cookie;
}

std::string cure_for_user_namespaces() {
    struct Setting {
        std::string name;
        const char* forbidding;
        const char* allowing;
    };
    for (const Setting& setting :
         {Setting{"kernel.apparmor_restrict_unprivileged_userns", "1", "0"},
          Setting{"kernel.unprivileged_userns_clone", "0", "1"},
          Setting{"user.max_user_namespaces", "0", "10000"},
          Setting{"user.max_net_namespaces", "0", "10000"}}) {
        std::string path = setting.name;
        path[path.find('.')] = '/';
        if (system_value("/proc/sys/" + path) == setting.forbidding) {
            return "allow them with " +
                   advice_needing_root("sysctl -w " + setting.name + "=" + setting.allowing);
        }
    }
    return "leave any chroot, give a container `--security-opt seccomp=unconfined`, and check that "
           "`sysctl user.max_user_namespaces` is above 0 outside it";
}

}  // namespace waypost
