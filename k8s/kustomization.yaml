# Create the namespace and its secret first, as docs/operations.md shows. Then: kubectl apply -k k8s
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pvassay
resources:
  - namespace.yaml
  - postgres.yaml
  - redis.yaml
  - migrate.yaml
  - gateway.yaml
  - ingestion.yaml
  - capacity.yaml
  - iv.yaml
  - cpv.yaml
  - forecast.yaml
  - worker.yaml
  - network.yaml
  - ingress.yaml
images:
  - name: pvassay
    newName: pvassay  # where you pushed the image
    newTag: 0.1.0
configMapGenerator:
  - name: settings
    literals:
      - PVASSAY_PUBLIC_URL=https://pvassay.example.com
