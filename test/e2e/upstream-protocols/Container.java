import jakarta.servlet.http.*;
import java.io.IOException;
import java.security.cert.X509Certificate;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Tomcat;

/** Tomcat with an AJP connector on each port that it is given. The second has the largest packets. */
public class Container extends HttpServlet {
  public static void main(String[] ports) throws Exception {
    var tomcat = new Tomcat();
    for (var port : ports) {
      var connector = new Connector("AJP/1.3");
      connector.setPort(Integer.parseInt(port));
      connector.setProperty("address", "127.0.0.1");
      connector.setProperty("secret", "s3cret");
      connector.setProperty("tomcatAuthentication", "false");
      connector.setProperty("allowedRequestAttributesPattern", "tenant");
      connector.setProperty("packetSize", port == ports[0] ? "8192" : "65536");
      tomcat.getService().addConnector(connector);
    }
    Tomcat.addServlet(tomcat.addContext("/shop", null), "all", new Container()).addMapping("/*");
    tomcat.start();
    System.out.println("ready");
    tomcat.getServer().await();
  }

  @Override
  protected void service(HttpServletRequest request, HttpServletResponse response) throws IOException {
    response.setContentType("text/plain;charset=UTF-8");
    switch (request.getPathInfo()) {
      case "/echo" -> response.getOutputStream().write(request.getInputStream().readAllBytes());
      case "/login" -> {
        response.addCookie(new Cookie("a", "1"));
        response.addCookie(new Cookie("b", "2"));
        response.sendRedirect("home");
      }
      case "/fail" -> {
        response.getWriter().print("start");
        response.flushBuffer();
        throw new IllegalStateException("failed on purpose");
      }
      default -> {
        var chain = (X509Certificate[]) request.getAttribute("jakarta.servlet.request.X509Certificate");
        Object[] facts = {
          request.getMethod(), request.getRequestURL(), request.getPathInfo(), request.getQueryString(),
          request.getRemoteAddr(), request.getRemotePort() > 0, request.getRemoteUser(), request.getAttribute("tenant"),
          request.isSecure(), request.getAttribute("jakarta.servlet.request.key_size") != null,
          chain == null ? null : chain[0].getSubjectX500Principal(),
        };
        for (var fact : facts) response.getWriter().print(fact + " ");
      }
    }
  }
}
