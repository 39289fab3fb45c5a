apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: gateway
  annotations:  # any other controller needs the same: large bodies, unbuffered, and patience for their answers
    nginx.ingress.kubernetes.io/proxy-body-size: 1g
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-read-timeout: "900"
    nginx.ingress.kubernetes.io/enable-access-log: "false"  # a query can hold a key or a report's link
spec:
  tls:
    - hosts: [pvassay.example.com]
      secretName: tls
  rules:
    - host: pvassay.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: gateway, port: {name: http}}
