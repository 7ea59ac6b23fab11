// Plays flows on a network in ns-3, as `waypost run --clock simulated` does.
//
// Its argument is `nix` or `global`, for the routing. It reads lines of `link A B BITS NANOSECONDS
// QUEUE_BYTES` and `flow FROM TO START GAP STOP FRAME_BYTES`. It prints the seconds that the
// simulation took without its set-up, the hops, and the frames sent and received with their mean
// delay in nanoseconds.
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/nix-vector-helper.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/udp-socket-factory.h>

#include <chrono>
#include <cstdio>
#include <cstring>
#include <deque>
#include <iostream>

namespace {

struct Totals {
    double hops = 0;
    double sent = 0;
    double received = 0;
    double delays = 0;
} totals;

struct Sender {
    ns3::Ptr<ns3::Socket> socket;
    std::int64_t gap = 0;
    std::int64_t stop = 0;
    std::uint32_t frame_bytes = 0;

    void send() {
        constexpr std::uint32_t ppp_ip_udp = 2 + 20 + 8;
        static std::uint8_t payload[2048];
        const std::int64_t now = ns3::Simulator::Now().GetNanoSeconds();
        std::memcpy(payload, &now, sizeof now);
        socket->Send(ns3::Create<ns3::Packet>(payload, frame_bytes - ppp_ip_udp));
        ++totals.sent;
        if (now + gap < stop) {
            ns3::Simulator::Schedule(ns3::NanoSeconds(gap), &Sender::send, this);
        }
    }
};

void receive(ns3::Ptr<ns3::Socket> socket) {
    std::int64_t sent = 0;
    socket->Recv()->CopyData(reinterpret_cast<std::uint8_t*>(&sent), sizeof sent);
    ++totals.received;
    totals.delays += static_cast<double>(ns3::Simulator::Now().GetNanoSeconds() - sent);
}

void count_hop(ns3::Ptr<const ns3::Packet> /*frame*/) {
    ++totals.hops;
}

class Network {
public:
    explicit Network(bool nix) {
        stack_.SetIpv6StackInstall(false);
        if (nix) {
            stack_.SetRoutingHelper(ns3::Ipv4NixVectorHelper());
        }
    }

    void read_link() {
        std::uint64_t a = 0, b = 0, rate = 0, delay = 0, queue = 0;
        std::cin >> a >> b >> rate >> delay >> queue;
        ns3::PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", ns3::StringValue(std::to_string(rate) + "bps"));
        link.SetChannelAttribute("Delay", ns3::TimeValue(ns3::NanoSeconds(delay)));
        link.SetQueue("ns3::DropTailQueue", "MaxSize",
                      ns3::StringValue(std::to_string(queue) + "B"));
        // So no second queue stands before the device's.
        link.DisableFlowControl();
        const ns3::NetDeviceContainer ends = link.Install(node(a), node(b));
        addresses_.Assign(ends);
        addresses_.NewNetwork();
        for (const int side : {0, 1}) {
            ends.Get(side)->TraceConnectWithoutContext("PhyRxEnd", ns3::MakeCallback(count_hop));
        }
    }

    void read_flow() {
        std::uint64_t from = 0, to = 0, start = 0;
        Sender& sender = senders_.emplace_back();
        std::cin >> from >> to >> start >> sender.gap >> sender.stop >> sender.frame_bytes;
        const std::uint16_t port = 1000 + senders_.size();
        const auto sink = ns3::Socket::CreateSocket(node(to), ns3::UdpSocketFactory::GetTypeId());
        sink->Bind(ns3::InetSocketAddress(ns3::Ipv4Address::GetAny(), port));
        sink->SetRecvCallback(ns3::MakeCallback(receive));
        sender.socket = ns3::Socket::CreateSocket(node(from), ns3::UdpSocketFactory::GetTypeId());
        sender.socket->Connect(ns3::InetSocketAddress(
            node(to)->GetObject<ns3::Ipv4>()->GetAddress(1, 0).GetLocal(), port));
        ns3::Simulator::Schedule(ns3::NanoSeconds(start), &Sender::send, &sender);
    }

private:
    ns3::Ptr<ns3::Node> node(std::uint32_t number) {
        while (nodes_.GetN() <= number) {
            nodes_.Create(1);
            stack_.Install(nodes_.Get(nodes_.GetN() - 1));
        }
        return nodes_.Get(number);
    }

    ns3::NodeContainer nodes_;
    ns3::InternetStackHelper stack_;
    ns3::Ipv4AddressHelper addresses_{"10.0.0.0", "255.255.255.252"};
    std::deque<Sender> senders_;
};

}  // namespace

int main(int argc, char** argv) {
    const bool nix = argc > 1 && std::string(argv[1]) == "nix";
    Network network(nix);
    for (std::string word; std::cin >> word;) {
        word == "link" ? network.read_link() : network.read_flow();
    }
    if (!nix) {
        ns3::Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    }
    const auto start = std::chrono::steady_clock::now();
    ns3::Simulator::Run();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    std::printf("%f %.0f %.0f %.0f %f\n", taken.count(), totals.hops, totals.sent, totals.received,
                totals.delays / totals.received);
    ns3::Simulator::Destroy();
}
