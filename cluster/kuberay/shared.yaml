# What every Ray pod shares: a volume, its settings, and who may connect.
# It needs KubeRay 1.6 or later and storage that many pods can mount. Put your image's name in these files, then:
#   openssl rand -hex 32 | tr -d '\n' | kubectl create secret generic weeklong-ray --from-file=auth_token=/dev/stdin
#   openssl rand -hex 24 | tr -d '\n' | kubectl create secret generic weeklong-mlflow \
#     --from-literal=MLFLOW_TRACKING_USERNAME=admin --from-file=MLFLOW_TRACKING_PASSWORD=/dev/stdin
#   kubectl apply -f cluster/kuberay/shared.yaml -f cluster/kuberay/mlflow.yaml
# For S3, add a Secret weeklong-s3 with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: weeklong-shared
spec:
  accessModes: [ReadWriteMany] # name a storageClassName that offers it, if the default does not
  resources:
    requests:
      storage: 1Ti
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: weeklong
data:
  WEEKLONG_HOME: /shared/workspace
  MLFLOW_TRACKING_URI: http://weeklong-mlflow:5000
  RAY_USAGE_STATS_ENABLED: "0"
---
# Ray's token does not guard torch.distributed's ports.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: weeklong
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: weeklong}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: weeklong}
    - from: # the operator follows jobs
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/component: kuberay-operator}
      ports: [{port: 8265}]
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/name: prometheus}
      ports: [{port: 8080}]
