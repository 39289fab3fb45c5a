apiVersion: v1
kind: Namespace
metadata:
  name: pvassay
  labels:
    pod-security.kubernetes.io/enforce: restricted
