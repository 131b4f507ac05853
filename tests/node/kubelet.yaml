# The thresholds for eviction are the defaults, which the manifests' --disk-reserve is made for.
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
cgroupDriver: cgroupfs
failSwapOn: false
oomScoreAdj: 0
podLogsDir: /run/node/pod-logs
volumePluginDir: /run/node/plugins
clusterDNS: [10.200.0.1]
clusterDomain: cluster.local
resolvConf: ""
# Only the node's own network namespace reaches the kubelet.
authentication:
  anonymous: {enabled: true}
  webhook: {enabled: false}
authorization: {mode: AlwaysAllow}
