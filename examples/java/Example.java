import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.TlsChannelCredentials;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.net.InetAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import moid.v1.Change;
import moid.v1.Description;
import moid.v1.Element;
import moid.v1.ListRequest;
import moid.v1.ListResponse;
import moid.v1.Notice;
import moid.v1.Record;
import moid.v1.RegisterRequest;
import moid.v1.RegistrarGrpc;
import moid.v1.Resolution;
import moid.v1.ResolveBatchRequest;
import moid.v1.ResolveRequest;
import moid.v1.ResolverGrpc;
import moid.v1.Value;
import moid.v1.WatchRequest;

/** Registers a record, resolves it, and keeps a cache of its arc. It reads MOID_SERVER and MOID_TOKEN. */
public class Example {
    private static final String ARC = "1.2.156.416.CMA.D3";

    private final ManagedChannel channel;

    private Example(URI server, String token) throws UnknownHostException {
        boolean isSecure = server.getScheme().equals("https");
        if (!isSecure && !InetAddress.getByName(server.getHost()).isLoopbackAddress()) {
            throw new IllegalArgumentException("a token needs https, unless the node is on this machine");
        }
        var headers = new Metadata();
        headers.put(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
        headers.put(Metadata.Key.of("accept-language", Metadata.ASCII_STRING_MARSHALLER), "zh");
        var credentials = isSecure ? TlsChannelCredentials.create() : InsecureChannelCredentials.create();
        channel = Grpc.newChannelBuilder(server.getAuthority(), credentials)
                // The answer to a batch may have 64 MiB, and the default is 4 MiB.
                .maxInboundMessageSize(65 << 20)
                .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
                .build();
    }

    public static void main(String[] arguments) throws Exception {
        var server = URI.create(System.getenv().getOrDefault("MOID_SERVER", "http://127.0.0.1:4160"));
        var example = new Example(server, System.getenv("MOID_TOKEN"));
        try {
            example.run();
        } finally {
            example.channel.shutdownNow();
        }
    }

    private void run() throws InvalidProtocolBufferException {
        Map<Long, Record> cache = new HashMap<>();
        WatchRequest watch = seed(cache);

        String moid = register("地面气温日值");
        Record record = resolver().resolve(ResolveRequest.newBuilder().setMoid(moid).build());
        System.out.println("resolved " + record.getMoid() + " " + record.getMetadata(0).getValues(0).getText());

        try {
            resolver().resolve(ResolveRequest.newBuilder().setMoid(moid + ".X").build());
        } catch (StatusRuntimeException failure) {
            System.out.println("refused " + codeOf(failure) + " " + failure.getStatus().getDescription());
        }

        var batch = ResolveBatchRequest.newBuilder().addMoids(moid + ".X");
        cache.values().stream().limit(1_000).forEach(it -> batch.addMoids(it.getMoid()));
        var resolutions = resolver().resolveBatch(batch.build()).getResolutionsList();
        long found = resolutions.stream().filter(Resolution::hasRecord).count();
        System.out.println("found " + found + " of " + resolutions.size());

        // A watch has no deadline. A real program goes on for ever, and resumes from the last position.
        Iterator<Change> changes = ResolverGrpc.newBlockingStub(channel).watch(watch);
        while (cache.values().stream().noneMatch(it -> it.getMoid().equals(moid))) {
            Change change = changes.next();
            change.getRetractsList().forEach(cache::remove);
            if (change.hasRecord()) {
                cache.values().removeIf(it -> it.getMoid().equals(change.getRecord().getMoid()));
                cache.put(change.getPosition(), change.getRecord());
            }
        }
        System.out.println("cached " + cache.size());
    }

    /** A deadline starts to run when it is set, so each call gets a new stub. */
    private ResolverGrpc.ResolverBlockingStub resolver() {
        return ResolverGrpc.newBlockingStub(channel).withDeadlineAfter(60, TimeUnit.SECONDS);
    }

    private String register(String title) {
        var element = Element.newBuilder().setName("title").addValues(Value.newBuilder().setText(title));
        var description = Description.newBuilder().addMetadata(element).addUrls("https://data.example.org/surf/day");
        // With a request key, sending it again gives the same identifier.
        var request = RegisterRequest.newBuilder().setUnder(ARC).setDescription(description).setRequestKey("surf-day");
        var registrar = RegistrarGrpc.newBlockingStub(channel).withDeadlineAfter(60, TimeUnit.SECONDS);
        return registrar.register(request.build()).getMoid();
    }

    /** Fills the cache, by position, and gives the watch that misses no change to it. */
    private WatchRequest seed(Map<Long, Record> cache) {
        var request = ListRequest.newBuilder().setPrefix(ARC).setPageSize(1_000);
        while (true) {
            ListResponse page = resolver().list(request.build());
            for (int place = 0; place < page.getRecordsCount(); place++) {
                cache.put(page.getPositions(place), page.getRecords(place));
            }
            if (page.getNextPageToken().isEmpty()) {
                var watch = WatchRequest.newBuilder().setPrefix(ARC);
                return watch.setAfter(page.getPosition()).setEpoch(page.getEpoch()).build();
            }
            request.setPageToken(page.getNextPageToken());
        }
    }

    /**
     * The code of a refusal, or else gRPC's status. A very long refusal has no Notice. Its code is still the reason of
     * its ErrorInfo, a class that Debian's proto-google-common-protos is too old to have.
     */
    private static String codeOf(StatusRuntimeException failure) throws InvalidProtocolBufferException {
        for (Any detail : StatusProto.fromThrowable(failure).getDetailsList()) {
            if (detail.is(Notice.class)) {
                return detail.unpack(Notice.class).getCode();
            }
        }
        return failure.getStatus().getCode().name();
    }
}
